namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// What tells one supervised overlay from another: who is linked, whom the supervisor remembers, and how a lookup moves.
/// Adding the last label may change links only among that label's neighbours.
/// </summary>
internal abstract class Shape
{
    /// <summary>The labels linked to this one, in order. Every shape has the cycle (invariant 8.2).</summary>
    public int[] Neighbors(int index, int nodes) =>
        [.. Chords(index, nodes).Append(Labels.Pred(index, nodes)).Append(Labels.Succ(index, nodes))
            .Where(other => other != index && other < nodes).Distinct().Order()];

    /// <summary>The supervisor's contacts: pred(v), v, succ(v) and succ(succ(v)) for the last label v (invariant 8.4).</summary>
    public int[] Contacts(int nodes)
    {
        var (last, succ) = (nodes - 1, Labels.Succ(nodes - 1, nodes));
        return [.. MoreContacts(nodes).Concat([Labels.Pred(last, nodes), last, succ, Labels.Succ(succ, nodes)]).Distinct().Order()];
    }

    /// <summary>The next hop towards a point that neither this node nor its successor serves.</summary>
    public abstract Link? Towards(ulong target, SupervisedState node);

    /// <summary>The same, for a shape whose lookups must remember something on the way.</summary>
    public virtual Hop? Route(ulong target, SupervisedState node, RouteProgress? progress) =>
        Towards(target, node) is { } link ? new Hop(link.Node) : null;

    /// <summary>The links besides the cycle, in both directions. Labels that are not in use are ignored.</summary>
    protected virtual IEnumerable<int> Chords(int index, int nodes) => [];

    protected virtual IEnumerable<int> MoreContacts(int nodes) => [];
}
