namespace OrleansOverlay.Protocols.Hosting;

/// <param name="Deadline">When the node's lease lapses, on the lease clock.</param>
[GenerateSerializer, Immutable, Alias("overlay.Registration")]
internal sealed record Registration(Identity Node, TimeSpan Deadline);

/// <summary>An actor's state as its host packed it. The sequencer keeps these bytes and never reads them.</summary>
/// <param name="State">Null for an actor that has gone.</param>
[GenerateSerializer, Immutable, Alias("overlay.PackedState")]
internal readonly record struct PackedState(NodeId Actor, byte[]? State)
{
    private const int PageBytes = 1 << 20;

    /// <summary>Cuts items into pages that are each small enough to send.</summary>
    public static IEnumerable<T[]> InPages<T>(IEnumerable<T> items, Func<T, byte[]?> state)
    {
        List<T> page = [];
        var bytes = 0;
        foreach (var item in items)
        {
            page.Add(item);
            bytes += state(item)?.Length ?? 0;
            if (page.Count == ViewPage.MaxNodes || bytes >= PageBytes)
            {
                yield return [.. page];
                page.Clear();
                bytes = 0;
            }
        }

        if (page.Count > 0)
        {
            yield return [.. page];
        }
    }
}

/// <summary>How many of a request's changes have been committed, in the order in which they are applied.</summary>
[GenerateSerializer, Immutable, Alias("overlay.RequestReceipt")]
internal readonly record struct RequestReceipt(long Request, int Done);

/// <summary>What a commit, or one page of a copy, changes in a registry.</summary>
/// <param name="Clock">The lease clock's reading.</param>
[GenerateSerializer, Immutable, Alias("overlay.RegistryChanges")]
internal sealed record RegistryChanges(
    TimeSpan Clock, Registration[] Added, string[] Removed, RequestReceipt[] Receipts, PackedState[] States)
{
    public static RegistryChanges None { get; } = new(default, [], [], [], []);
}

/// <summary>Part of what a host has to tell the sequencer.</summary>
[GenerateSerializer, Immutable, Alias("overlay.RegistryPage")]
internal sealed record RegistryPage(RegistryChanges Contents, bool More);

/// <summary>Leases' new deadlines. Deadlines and the clock only rise.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Renewals")]
internal sealed record Renewals(TimeSpan Clock, string[] Nodes, TimeSpan[] Deadlines);

/// <summary>One entry of an overlay's log. With all that it holds, it is part of the data folder's format.</summary>
[GenerateSerializer, Immutable, Alias("overlay.LogEntry")]
internal sealed record LogEntry(
    RegistryChanges? Changes = null, StepRecord? Step = null, SlotTable? Slots = null, Renewals? Renewals = null);
