using System.Text.Json;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Reads the nodes' names, metadata and leases as a data folder of format 1 holds them. It has no links.</summary>
internal sealed class FormerRegistry(IDisk disk, long overlay)
{
    private const byte HeadTag = (byte)'h', NodeTag = (byte)'n';

    /// <summary>Null if this disk kept no registry.</summary>
    public StepRecord? LastCommit => Read<Head>(HeadTag).FirstOrDefault() is { } head
        ? new StepRecord(head.Reached, [], new Checkpoint { Totals = head.Totals })
        : null;

    /// <summary>Gives the nodes addresses, which they did not keep.</summary>
    public IEnumerable<RegistryChanges> Pages()
    {
        var clock = Read<Head>(HeadTag).First().Clock;
        return Read<StoredNode>(NodeTag)
            .Select((node, index) => new Registration(
                new Identity(new NodeId(1 + (index % (SlotTable.Count - 1)), index + 1), node.Name, ProfileOf(node)), node.Deadline))
            .Chunk(ViewPage.MaxNodes)
            .Select(page => RegistryChanges.None with { Clock = clock, Added = page });
    }

    /// <summary>For when the log has taken its place, or the overlay has been dropped.</summary>
    public Task Delete() =>
        disk.Read(overlay, Table.Nodes).Any() ? disk.Write(new DiskBatch(overlay).DeletePrefix(Table.Nodes, [])) : Task.CompletedTask;

    private static Profile? ProfileOf(StoredNode node)
    {
        var profile = Profile.Of(node.Metadata, node.Lease);
        return node.Ticket is null ? profile : (profile ?? Profile.Empty) with { Ticket = new Ticket(node.Ticket) };
    }

    private IEnumerable<T> Read<T>(byte tag) =>
        disk.Read(overlay, Table.Nodes, [tag]).Select(record => JsonSerializer.Deserialize<T>(record.Value)!);

    private sealed record Head(long Reached, TimeSpan Clock, Totals Totals);

    /// <param name="Ticket">Its digest. Release 0.2 wrote none.</param>
    private sealed record StoredNode(
        string Name, IReadOnlyDictionary<string, string>? Metadata, TimeSpan? Lease, TimeSpan Deadline, string? Ticket = null);
}
