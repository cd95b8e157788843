namespace OrleansOverlay.Protocols.Cells;

internal static class IntervalKinds
{
    public static IEnumerable<Kind> All =>
    [
        new("distance-halving", "A ring of segments with de Bruijn edges: constant degree, logarithmic lookups", [], _ => new DistanceHalving()),
    ];
}
