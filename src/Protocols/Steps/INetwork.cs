namespace OrleansOverlay.Protocols;

/// <summary>Where an overlay's actors live and how their messages travel: the simulator's arrays, or a cluster's silos.</summary>
internal interface INetwork
{
    NodeId Supervisor { get; }

    /// <summary>The slot for a joiner, on this host or on the emptiest.</summary>
    int SlotFor(HostId? host);

    ValueTask Spawn(IReadOnlyList<Identity> nodes);

    /// <summary>Who would notice if each of these nodes went.</summary>
    ValueTask<IReadOnlyList<IReadOnlyList<NodeId>>> NeighborsOf(IReadOnlyList<NodeId> nodes);

    /// <summary>Discards nodes, and the coordinators beside them, without a word to anyone.</summary>
    ValueTask Remove(IReadOnlyList<NodeId> nodes);

    /// <summary>Delivers messages, and all that they cause, until none is in flight.</summary>
    ValueTask<Traffic> Run(IReadOnlyList<Envelope> envelopes);

    ValueTask<OverlayView> View();

    /// <summary>Replaces every actor with these.</summary>
    ValueTask Restore(IReadOnlyList<Member> nodes, CoordinatorView? coordinator);
}

/// <summary>A network in one process, whose steps need no commit.</summary>
internal interface ILocalNetwork : INetwork
{
    /// <summary>Ends a step, and returns how many links it made or dropped.</summary>
    ValueTask<int> EndStep();
}
