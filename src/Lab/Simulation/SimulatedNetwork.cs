using System.Runtime.InteropServices;

namespace OrleansOverlay.Lab.Simulation;

/// <summary>A network in one array. It delivers a random one of the messages in flight, so any message may overtake any other.</summary>
internal sealed class SimulatedNetwork(Protocol protocol, Random random) : ILocalNetwork
{
    /// <summary>Far more than any repair needs, so that only a protocol that never ends reaches it.</summary>
    private const long MaxMessagesPerNode = 200_000;

    /// <summary>With this many messages in flight, what was fetched when one was sent has left the cache before its turn comes.</summary>
    private const int Crowd = 4096;

    /// <summary>How many cache misses are made to overlap.</summary>
    private const int Overlap = 16;

    /// <summary>How many messages later a node is fetched than its place, which is a cache miss of its own.</summary>
    private const int Lag = 8;

    private readonly List<Place> nodes = [default];
    private readonly Dictionary<NodeId, Actor> coordinators = [];
    private readonly List<Envelope> inFlight = [];
    private readonly Envelope[] drawn = new Envelope[Overlap];
    private readonly List<(int Serial, NodeState? State)> statesBeforeStep = [];
    private readonly NodeId[] lagging = new NodeId[Lag];
    private int turn;

    public event Action<Envelope>? Delivered;

    /// <summary>The node is null if it has gone.</summary>
    public event Action<NodeId, Node?>? Touched;

    public NodeId Supervisor => NodeId.Supervisor;

    public Node? this[NodeId id] => nodes[id.Serial].Node;

    private IEnumerable<Node> Nodes => nodes.Select(place => place.Node).OfType<Node>();

    private Action<Node> Changing => field ??= node => NoteChange(node.Id);

    public int SlotFor(HostId? host) => 0;

    public ValueTask Spawn(IReadOnlyList<Identity> joiners)
    {
        foreach (var joiner in joiners)
        {
            Put(joiner.Id, protocol.CreateNode(joiner, null));
        }

        return default;
    }

    public ValueTask<IReadOnlyList<IReadOnlyList<NodeId>>> NeighborsOf(IReadOnlyList<NodeId> ids) =>
        new([.. ids.Select(id => this[id]!.CopyState().Neighbors())]);

    public ValueTask Remove(IReadOnlyList<NodeId> ids)
    {
        foreach (var id in ids)
        {
            Put(id, null);
            coordinators.Remove(id.Coordinator);
        }

        return default;
    }

    public ValueTask<Traffic> Run(IReadOnlyList<Envelope> envelopes) => Run(envelopes, random);

    /// <param name="stream">Decides the order of delivery and the actors' choices.</param>
    public ValueTask<Traffic> Run(IReadOnlyList<Envelope> envelopes, Random stream)
    {
        var mailroom = new Mailroom(stream, Supervisor, inFlight) { Changing = Changing };
        inFlight.Clear();
        inFlight.AddRange(envelopes);
        while (inFlight.Count > 0)
        {
            var envelope = inFlight.Count < Crowd ? DeliverOne(mailroom, stream) : DeliverSeveral(mailroom, stream);
            if (mailroom.Traffic.Messages > MaxMessagesPerNode * nodes.Count)
            {
                throw new InvalidOperationException($"messages never stop; the latest is {envelope.Message.GetType().Name}");
            }
        }

        return new(mailroom.Traffic);
    }

    public ValueTask<int> EndStep()
    {
        var ends = 0;
        for (var index = 0; index < statesBeforeStep.Count; index++)
        {
            if (index + Overlap < statesBeforeStep.Count)
            {
                Prefetch(new NodeId(default, statesBeforeStep[index + Overlap].Serial));
            }

            var (serial, before) = statesBeforeStep[index];
            ref var place = ref PlaceOf(serial);
            place.HasChanged = false;
            ends += place.Node?.LinksChangedSince(before) ?? LinkChanges.EndsChanged(before, place.Node?.CopyState());
            Touched?.Invoke(new NodeId(default, serial), place.Node);
        }

        statesBeforeStep.Clear();
        return new(ends / 2);
    }

    public ValueTask<OverlayView> View() => new(new OverlayView(
        [.. Nodes.Select(node => new Member(node.Identity, node.State))],
        [.. coordinators.Values.Select(coordinator => new CoordinatorView(coordinator.Id, coordinator.State))]));

    public ValueTask Restore(IReadOnlyList<Member> members, CoordinatorView? coordinator)
    {
        Nodes.ToList().ForEach(node => Put(node.Id, null));
        coordinators.Clear();
        foreach (var member in members)
        {
            Put(member.Id, protocol.CreateNode(member.Identity, member.State));
        }

        if (coordinator is not null)
        {
            coordinators[coordinator.Id] = protocol.CreateCoordinator(coordinator.Id, coordinator.State);
        }

        return default;
    }

    public void Recreate(Node node) => PlaceOf(node.Id.Serial).Hold(protocol.CreateNode(node.Identity, node.State));

    private void Put(NodeId id, Node? node)
    {
        while (nodes.Count <= id.Serial)
        {
            nodes.Add(default);
        }

        NoteChange(id);
        PlaceOf(id.Serial).Hold(node);
    }

    private ref Place PlaceOf(int serial) => ref CollectionsMarshal.AsSpan(nodes)[serial];

    /// <param name="before">The node's state, if the change has been made already.</param>
    private void NoteChange(NodeId id, NodeState? before = null)
    {
        ref var place = ref PlaceOf(id.Serial);
        if (!place.HasChanged)
        {
            place.HasChanged = true;
            statesBeforeStep.Add((id.Serial, before ?? place.Node?.CopyState()));
        }
    }

    private Envelope Draw(Random stream)
    {
        var index = inFlight.Count == 1 ? 0 : stream.Next(inFlight.Count);
        var envelope = inFlight[index];
        inFlight[index] = inFlight[^1];
        inFlight.RemoveAt(inFlight.Count - 1);
        return envelope;
    }

    private Envelope DeliverOne(Mailroom mailroom, Random stream)
    {
        var (envelope, waiting) = (Draw(stream), inFlight.Count);
        Deliver(mailroom, envelope);
        for (; waiting < inFlight.Count; waiting++)
        {
            var to = inFlight[waiting].To;
            if (inFlight.Count > Lag && HasPlace(to))
            {
                CacheHint.Fetch(in PlaceOf(to.Serial));
                turn = (turn + 1) % Lag;
                (to, lagging[turn]) = (lagging[turn], to);
            }

            Prefetch(to);
        }

        return envelope;
    }

    /// <summary>Interleaves the walks of a batch. Each loop's reads are independent, so they wait for memory together.</summary>
    /// <returns>The last that it delivered.</returns>
    private Envelope DeliverSeveral(Mailroom mailroom, Random stream)
    {
        for (var index = 0; index < drawn.Length; index++)
        {
            drawn[index] = Draw(stream);
        }

        foreach (ref readonly var envelope in drawn.AsSpan())
        {
            CacheHint.FetchObject(envelope.Message);
            Prefetch(envelope.To);
        }

        foreach (ref readonly var envelope in drawn.AsSpan())
        {
            Deliver(mailroom, envelope);
        }

        return drawn[^1];
    }

    private bool HasPlace(NodeId id) => !id.IsCoordinator && id.Serial < nodes.Count;

    private void Prefetch(NodeId id)
    {
        if (HasPlace(id))
        {
            var place = nodes[id.Serial];
            CacheHint.FetchObject(place.Node, lines: 2);
            CacheHint.FetchObject(place.Links, lines: 4);
        }
    }

    private void Deliver(Mailroom mailroom, in Envelope envelope)
    {
        var to = envelope.To;
        if (!to.IsCoordinator && this[to] is { } node)
        {
            var before = node.ChangesInPlace ? null : node.State;
            mailroom.Deliver(node, envelope);
            if (before is not null && !ReferenceEquals(before, node.State))
            {
                NoteChange(to, before);
            }

            if (PlaceOf(to.Serial).Links != node.LinkTable)
            {
                PlaceOf(to.Serial).Hold(node);
            }
        }
        else if (to.IsCoordinator && (to == Supervisor || this[to.Coordinator] is not null))
        {
            var coordinator = coordinators.GetValueOrDefault(to) ?? (coordinators[to] = protocol.CreateCoordinator(to, null));
            mailroom.Deliver(coordinator, envelope);
            if (coordinator.IsRetired)
            {
                coordinators.Remove(to);
            }
        }
        else
        {
            return;
        }

        Delivered?.Invoke(envelope);
    }

    /// <summary>A walk meets a cold node at every hop. With both addresses at hand, their cache misses overlap.</summary>
    private struct Place
    {
        public Node? Node { get; private set; }

        public object? Links { get; private set; }

        /// <summary>In the open step.</summary>
        public bool HasChanged { get; set; }

        public void Hold(Node? node) => (Node, Links) = (node, node?.LinkTable);
    }
}
