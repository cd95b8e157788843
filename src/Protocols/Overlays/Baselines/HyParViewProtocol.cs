namespace OrleansOverlay.Protocols.Baselines;

/// <summary>The invariant of <see cref="HyParViewNode"/>, and the sizes of its views.</summary>
internal sealed class HyParViewProtocol(int activeSize, int passiveSize, TickPeriod shuffles) : Protocol
{
    public override bool HasKeySpace => false;

    public int ActiveSize => activeSize;

    internal override bool HandsOver => false;

    internal override bool MaySplit => true;

    internal override TickPeriod Ticks => shuffles;

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new HyParViewNode(identity, activeSize, passiveSize, (HyParViewState?)restored ?? new([], []));

    /// <summary>
    /// A node's place is nothing but addresses, so a census draws the views afresh, from random cycles.
    /// </summary>
    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random)
    {
        NodeId[] order = [.. survivors.Select(node => node.Id)];
        var active = order.ToDictionary(node => node, _ => new List<Connection>());
        for (var cycle = 0; cycle < activeSize; cycle++)
        {
            random.Shuffle(order);
            foreach (var (one, other) in order.Zip([.. order[1..], order[0]]))
            {
                var bothHaveRoom = Math.Max(active[one].Count, active[other].Count) < activeSize;
                if (bothHaveRoom && one != other && !active[one].Exists(connection => connection.Peer == other))
                {
                    var id = random.NextInt64();
                    active[one].Add(new Connection(other, id));
                    active[other].Add(new Connection(one, id));
                }
            }
        }

        return new CensusPlan(
            [.. survivors.Select(node => new HyParViewState([.. active[node.Id]], Passive(node.Id)))]);

        NodeId[] Passive(NodeId node) =>
            [.. random.GetItems(order, passiveSize).Except(active[node].Select(end => end.Peer).Append(node))];
    }

    public override IEnumerable<string> Check(OverlayView view)
    {
        var states = view.Nodes.ToDictionary(node => node.Id, node => (HyParViewState)node.State);
        foreach (var node in view.Nodes)
        {
            var (state, neighbors) = (states[node.Id], node.State.Neighbors());
            if (neighbors.Count > activeSize || state.Passive.Length > passiveSize)
            {
                yield return $"{node.Name} has too large a view: {neighbors.Count} active, {state.Passive.Length} passive";
            }

            if (state.Passive.Except(neighbors.Append(node.Id)).Count() != state.Passive.Length)
            {
                yield return $"the passive view of {node.Name} has itself, a neighbour or a node twice";
            }

            if (!state.Active.All(end => Holds(end.Peer, end with { Peer = node.Id })))
            {
                yield return $"{node.Name} holds a connection that the other end does not";
            }
        }

        bool Holds(NodeId node, Connection end) => states.GetValueOrDefault(node)?.Active.Contains(end) == true;
    }
}
