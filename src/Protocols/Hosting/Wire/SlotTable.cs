namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Which host has each slot. An address names a slot and no host, so a node moves with its slot and no other node need hear of it.
/// Slot 0 holds the supervisor alone.
/// </summary>
/// <param name="Hosts">By slot. The default stands for none.</param>
[GenerateSerializer, Immutable, Alias("overlay.SlotTable")]
internal sealed record SlotTable(HostId[] Hosts)
{
    public const int Count = NodeId.Slots;

    public static SlotTable None { get; } = new(new HostId[Count]);

    public static IEnumerable<int> ForNodes => Enumerable.Range(1, Count - 1);

    public HostId this[NodeId actor] => Hosts[actor.Slot];

    public IEnumerable<int> SlotsOf(HostId host) => ForNodes.Where(slot => Hosts[slot] == host);
}

/// <summary>A node's address, and the host that had its slot when the last step was committed.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Whereabouts")]
internal readonly record struct Whereabouts(NodeId Node, HostId Host);

/// <summary>An actor on its way to another host.</summary>
/// <param name="Identity">Null for a coordinator.</param>
/// <param name="State">Null for a node of which only the name and the profile were kept.</param>
[GenerateSerializer, Immutable, Alias("overlay.Migrant")]
internal sealed record Migrant(NodeId Id, Identity? Identity, byte[]? State);

/// <summary>The broadcasts that a node's listeners may not have collected yet. They move with the node.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Mailbag")]
internal sealed record Mailbag(NodeId Node, long Mailbox, long Next, Peers.Broadcast[] Kept);
