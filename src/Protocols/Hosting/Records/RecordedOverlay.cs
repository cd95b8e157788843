namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// The nodes as one commit recorded them. Taking it copies only references and calls no host, so an observer holds no step up.
/// </summary>
/// <param name="Hosts">Those of the epoch, which have all the slots.</param>
[GenerateSerializer, Immutable, Alias("overlay.RecordedOverlay")]
internal sealed record RecordedOverlay(long Step, Identity[] Nodes, PackedState[] States, SlotTable Slots, HostInfo[] Hosts)
{
    /// <summary>This is the long part, and may run on any thread.</summary>
    public OverlayView Unpack(IRecordCodec codec)
    {
        var (identities, names) = (Nodes.ToDictionary(node => node.Id), Hosts.ToDictionary(host => host.Id, host => host.Name));
        var (nodes, coordinators) = (new List<Member>(Nodes.Length), new List<CoordinatorView>());
        foreach (var (actor, packed) in States)
        {
            var (state, host) = (codec.Unpack<ActorState>(packed!), Slots[actor]);
            if (actor.IsCoordinator)
            {
                coordinators.Add(new CoordinatorView(actor, state, names[host]) { Host = host });
            }
            else
            {
                nodes.Add(new Member(identities[actor], (NodeState)state, names[host]) { Host = host });
            }
        }

        return new OverlayView([.. nodes.OrderBy(node => node.Id.Serial)], coordinators);
    }
}
