namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The overlapping Distance Halving graph (Wieder 2.3.2). A node estimates log n from the distance to its predecessor, and covers
/// that many segments. Each point is then covered by about log n nodes, any one of which can carry a lookup through it.
/// </summary>
internal class OverlappingHalving(IdScheme ids, HalvingRouter router, int threshold) : DistanceHalving(ids, 0, router, threshold)
{
    public override bool Overlaps => true;

    public override (int Behind, int Ahead) Reach(Arc previous) => (0, Math.Max(1, previous.Level - 1));
}
