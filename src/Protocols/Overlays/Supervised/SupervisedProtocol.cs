namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The recursive approach of "Supervised Overlay Networks": n nodes hold the first n labels, and a shape says which labels are linked.
/// Joins and leaves are handled one at a time, as the text requires, unless a kind allows more. A batch of crashes is one step.
/// </summary>
internal class SupervisedProtocol(Shape shape) : Protocol
{
    public override bool IsSupervised => true;

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new SupervisedNode(identity, shape, restored ?? shape.Unplaced);

    public override Actor CreateCoordinator(NodeId id, ActorState? restored) =>
        new Supervisor(id, shape, (SupervisorState?)restored ?? new(0, []));

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random)
    {
        var indexes = Ranks.Compact([.. survivors.Select(node => ((ILabelHolder)node.State).Index)]);
        var holders = Ranks.Holders(survivors, indexes);
        return new CensusPlan(
            Array.ConvertAll(indexes, index => Placed(index, holders)),
            new CoordinatorView(supervisor, new SupervisorState(holders.Length, Links(shape.Contacts(holders.Length), holders))));
    }

    public override IEnumerable<string> Check(OverlayView view)
    {
        var nodes = view.Nodes.Count;
        int[] indexes = [.. view.Nodes.Select(node => ((ILabelHolder)node.State).Index)];
        if (!Ranks.AreCompact(indexes))
        {
            yield return $"the nodes do not hold the first {nodes} labels, one each";
            yield break;
        }

        var holders = Ranks.Holders(view.Nodes, indexes);
        foreach (var node in view.Nodes)
        {
            var held = (ILabelHolder)node.State;
            var due = Placed(held.Index, holders);
            if (!held.Links.SequenceEqual(((ILabelHolder)due).Links))
            {
                yield return $"{node.Name} does not have the links of label {due.DescribePosition()!["label"]}";
            }
        }

        if (view.Coordinators is not [{ State: SupervisorState supervisor }] || supervisor.Nodes != nodes)
        {
            yield return $"there is not exactly one supervisor that counts {nodes} nodes";
        }
        else if (!supervisor.Contacts.SequenceEqual(Links(shape.Contacts(nodes), holders)))
        {
            yield return $"the supervisor's contacts are not those for {nodes} nodes";
        }
    }

    private NodeState Placed(int index, NodeId[] holders) =>
        shape.Place(index, holders.Length, Links(shape.Neighbors(index, holders.Length), holders));

    private static Link[] Links(int[] indexes, NodeId[] holders) => Array.ConvertAll(indexes, index => new Link(index, holders[index]));
}
