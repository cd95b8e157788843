using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// Symphony (Wieder 4.3): besides the ring, each node has a few long links whose lengths r have density 1/(r ln n) between 1/n
/// and 1. A node estimates n from its own segment, and draws its links again when that estimate halves or doubles.
/// </summary>
internal sealed class Symphony(IdScheme ids, int redundancy, Router router, int links) : GreedyRing(ids, redundancy, router)
{
    public override IEnumerable<ulong> Pointers(Segment cell) => Enumerable.Range(0, links).Select(i =>
        cell.Own.Start + (ulong)double.Exp2(64 - (cell.Own.Level * (cell.Draw(i) / Arc.Ring))));

    // A link serves both its ends, so a lookup goes whichever way round is shorter.
    protected override UInt128 Distance(Arc segment, ulong target) => segment.DistanceTo(target);
}
