namespace OrleansOverlay.Protocols.Baselines;

/// <summary>The invariant of <see cref="LawSiuNode"/>: each cycle is doubly linked and passes through every node.</summary>
internal sealed class LawSiuProtocol(int cycles) : Protocol
{
    public override bool HasKeySpace => false;

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new LawSiuNode(identity, cycles, (LawSiuState?)restored ?? new(identity.Id, [], []));

    /// <summary>A node's place is nothing but addresses, so a census draws the cycles afresh.</summary>
    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random)
    {
        LawSiuState[] states = [.. survivors.Select(node => new LawSiuState(node.Id, new NodeId[cycles], new NodeId[cycles]))];
        LawSiuState[] order = [.. states];
        for (var cycle = 0; cycle < cycles; cycle++)
        {
            random.Shuffle(order);
            foreach (var (pred, succ) in order.Zip([.. order[1..], order[0]]))
            {
                (pred.Succs[cycle], succ.Preds[cycle]) = (succ.Self, pred.Self);
            }
        }

        return new CensusPlan(states);
    }

    public override IEnumerable<string> Check(OverlayView view)
    {
        var states = view.Nodes.ToDictionary(node => node.Id, node => (LawSiuState)node.State);
        if (view.Nodes.FirstOrDefault(node => states[node.Id].Succs.Length != cycles) is { } outsider)
        {
            return [$"{outsider.Name} is not on the {cycles} cycles"];
        }

        return Enumerable.Range(0, cycles).Where(cycle => !IsHamiltonian(states, cycle))
            .Select(cycle => $"cycle {cycle + 1} does not pass through every node, linked both ways");
    }

    public override IEnumerable<(NodeId From, NodeId To)> EdgeEnds(OverlayView view) =>
        from node in view.Nodes
        let state = (LawSiuState)node.State
        from end in state.Preds.Concat(state.Succs)
        select (node.Id, end);

    private static bool IsHamiltonian(Dictionary<NodeId, LawSiuState> states, int cycle)
    {
        var start = states.Values.First();
        var at = start;
        for (var left = states.Count - 1; left >= 0; left--)
        {
            if (!states.TryGetValue(at.Succs[cycle], out var next) || next.Preds[cycle] != at.Self
                || (next.Self == start.Self) != (left == 0))
            {
                return false;
            }

            at = next;
        }

        return true;
    }
}
