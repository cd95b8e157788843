namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// Emulates any family of bounded degree (Wieder 2.5). Vertex j of the graph with 2ᵏ vertices lives at the point j/2ᵏ. A node does
/// not know n, so it keeps the edges of every level that its segment's length allows. While ρ is within the assumed smoothness,
/// level ⌈log n⌉ is among them at every node. A family brings no router, so lookups use Distance Halving's edges.
/// </summary>
internal sealed class Emulated(IdScheme ids, int redundancy, HalvingRouter router, int threshold, IEmulatedFamily family, int smoothness)
    : DistanceHalving(ids, redundancy, router, threshold)
{
    public override IEnumerable<ulong> Pointers(Segment cell)
    {
        var (own, doubt) = (cell.Own, int.Log2((2 * smoothness) - 1));
        for (var level = Math.Max(1, own.Level - doubt); level <= Math.Min(EmulatedFamilies.MaxLevel, own.Level + doubt); level++)
        {
            var shift = 64 - level;
            var first = ((own.Start - 1) >> shift) + 1;
            for (var vertex = first; vertex - first < 1UL << level && own.Contains(vertex << shift); vertex++)
            {
                foreach (var neighbor in family.Neighbors(level, vertex % (1UL << level)).Take(EmulatedFamilies.MaxDegree))
                {
                    yield return neighbor << shift;
                }
            }
        }
    }
}
