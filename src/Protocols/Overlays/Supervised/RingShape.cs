namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The shapes of the text: the cycle with chords. A node serves the keys after its predecessor's point.
/// </summary>
internal abstract class RingShape : Shape
{
    /// <summary>Every such shape has the cycle (invariant 8.2).</summary>
    public sealed override int[] Neighbors(int index, int nodes) =>
        [.. Chords(index, nodes).Append(Labels.Pred(index, nodes)).Append(Labels.Succ(index, nodes))
            .Where(other => other != index && other < nodes).Distinct().Order()];

    /// <summary>
    /// The supervisor's contacts: pred(v), v, succ(v) and succ(succ(v)) for the last label v (invariant 8.4).
    /// </summary>
    public sealed override int[] Contacts(int nodes)
    {
        var (last, succ) = (nodes - 1, Labels.Succ(nodes - 1, nodes));
        return [.. MoreContacts(nodes).Concat([Labels.Pred(last, nodes), last, succ, Labels.Succ(succ, nodes)]).Distinct().Order()];
    }

    public sealed override NodeState Unplaced => SupervisedState.Unplaced;

    public sealed override NodeState Place(int index, int nodes, Link[] links) => new SupervisedState(index, links);

    public sealed override Hop? Route(NodeId self, NodeState state, ulong target, RouteProgress? progress)
    {
        var node = (SupervisedState)state;
        if (node.Serves(target))
        {
            return new Hop(self);
        }

        var succ = node.Succ();
        var succServes = target - node.Point <= Labels.Point(succ.Index) - node.Point;
        return succServes ? new Hop(succ.Node) : Travel(target, node, progress);
    }

    /// <summary>The next hop towards a point that neither this node nor its successor serves.</summary>
    public abstract Link? Towards(ulong target, SupervisedState node);

    /// <summary>The same, for a shape whose lookups must remember something on the way.</summary>
    protected virtual Hop? Travel(ulong target, SupervisedState node, RouteProgress? progress) =>
        Towards(target, node) is { } link ? new Hop(link.Node) : null;

    /// <summary>The links besides the cycle, in both directions. Labels that are not in use are ignored.</summary>
    protected virtual IEnumerable<int> Chords(int index, int nodes) => [];

    protected virtual IEnumerable<int> MoreContacts(int nodes) => [];
}
