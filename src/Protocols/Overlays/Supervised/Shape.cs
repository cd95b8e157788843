namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// What tells one supervised overlay from another: who is linked, whom the supervisor remembers, which keys a label
/// has and how a lookup moves. All of it follows from the labels' indexes and the number of nodes.
/// </summary>
internal abstract class Shape
{
    /// <summary>
    /// The state of a node that has no label yet. A shape's states are all <see cref="ILabelHolder"/>s.
    /// </summary>
    public abstract NodeState Unplaced { get; }

    /// <summary>The labels linked to this one, in order.</summary>
    public abstract int[] Neighbors(int index, int nodes);

    /// <summary>The labels whose holders the supervisor remembers between steps, in order.</summary>
    public abstract int[] Contacts(int nodes);

    /// <summary>
    /// The labels whose states may change when this one comes, goes or changes hands, in a step between two sizes.
    /// </summary>
    public virtual IEnumerable<int> Touched(int index, int least, int most) => Neighbors(index, most).Append(index);

    /// <summary>
    /// Which holder of the last labels takes which vacated one, as the overlay shrinks between two sizes.
    /// </summary>
    /// <param name="holes">As many as there are movers.</param>
    public virtual IEnumerable<(int Hole, int Mover)> Fill(int[] holes, int[] movers, int before, int after) =>
        holes.Zip(movers);

    /// <summary>The state of a label's holder, given the holders of its <see cref="Neighbors"/>.</summary>
    public abstract NodeState Place(int index, int nodes, Link[] links);

    /// <summary>A lookup's next hop from a node that has its label, as in <see cref="Node.Route"/>.</summary>
    public abstract Hop? Route(NodeId self, NodeState state, ulong target, RouteProgress? progress);
}

/// <summary>The part of a node's state that the supervisor's protocol works on, whatever the shape.</summary>
internal interface ILabelHolder
{
    bool IsPlaced { get; }

    int Index { get; }

    Link[] Links { get; }
}
