namespace OrleansOverlay.Protocols.Hosting;

/// <summary>What it takes to join a node again. It has no address, so it stays as it is when its node moves.</summary>
/// <param name="Deadline">When its lease lapses, on the lease clock.</param>
[GenerateSerializer, Immutable, Alias("overlay.Registration")]
internal sealed record Registration(string Name, Profile? Profile, TimeSpan Deadline);

/// <summary>How many of a request's changes have been committed, in the order in which they are applied.</summary>
[GenerateSerializer, Immutable, Alias("overlay.RequestReceipt")]
internal readonly record struct RequestReceipt(long Request, int Done);

/// <summary>What a commit, or one page of a copy, changes in a registry.</summary>
/// <param name="Clock">The lease clock's reading.</param>
[GenerateSerializer, Immutable, Alias("overlay.RegistryChanges")]
internal sealed record RegistryChanges(TimeSpan Clock, Registration[] Added, string[] Removed, RequestReceipt[] Receipts)
{
    public static RegistryChanges None { get; } = new(default, [], [], []);
}

/// <summary>Part of a copy of a registry. The pages are sent in order, and the copy counts once the last has come.</summary>
[GenerateSerializer, Immutable, Alias("overlay.RegistryPage")]
internal sealed record RegistryPage(StepId Reached, Totals Totals, int Number, bool More, RegistryChanges Contents);

/// <summary>Leases' new deadlines. Deadlines and the clock only rise, so these may arrive late, twice or in any order.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Renewals")]
internal sealed record Renewals(TimeSpan Clock, string[] Nodes, TimeSpan[] Deadlines);
