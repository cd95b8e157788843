namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The Distance Halving graph (Wieder 2.2), which is the dynamic de Bruijn network of the lecture notes (8.1): the point y has an
/// edge to (y + i)/Δ for each digit i. Two points that take the same edges come Δ times closer at each step.
/// </summary>
internal class DistanceHalving(IdScheme ids, int redundancy, HalvingRouter router, int threshold) : RingProtocol(ids, redundancy)
{
    public HalvingRouter Router => router;

    /// <summary>How many cached reads a copy serves in an epoch before it passes the item on to its children.</summary>
    public int Threshold => threshold;

    /// <summary>A cached read is not recorded, so a node that starts from its record cannot know whether it had copies.</summary>
    internal override Query? AfterMove => new CopiesLost();

    public override Node CreateNode(Identity identity, NodeState? restored) => new ItemNode(identity, this, (CellState<Segment>?)restored);

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random) => new(
    [
        .. base.Census(survivors, supervisor, random).Nodes.Zip(survivors, (state, node) =>
            node.State is ItemState items ? items with { Here = ((CellState<Segment>)state).Here } : state),
    ]);

    public override Hop? Route(Neighborhood<Segment> here, Position target, RouteProgress? progress, Random random) =>
        router.Route(here, target.Point, progress, random);

    // Each point has one edge coming in, so the edges that end in an arc start in one arc.
    public override IEnumerable<Arc> Edges(Arc arc) => [arc.Times(router.Delta)];

    protected override bool HasEdge(Arc from, Arc to) => from.Times(router.Delta).Meets(to);
}
