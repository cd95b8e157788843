using System.Numerics;
using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The dynamic hypercube (lecture notes 8.1): x has edges to x ± 2⁻ⁱ for each i. In the randomised hypercube (Wieder 4.3) a node
/// instead flips each bit of its own point, and draws the bits after it at random. A lookup fixes the target's bits from the top.
/// </summary>
internal sealed class Hypercube(IdScheme ids, int redundancy, Router router, bool randomized, bool valiant)
    : GreedyRing(ids, redundancy, router, valiant)
{
    public override IEnumerable<ulong> Pointers(Segment cell) => !randomized ? [] : Enumerable.Range(0, cell.Own.Level).Select(i =>
    {
        var bit = 1UL << (63 - i);
        return cell.Own.Start ^ bit ^ (cell.Draw(i) & (bit - 1));
    });

    // The shifts up to the arc's own length overlap, so the shortest and the longest of them stand for the rest.
    public override IEnumerable<Arc> Edges(Arc arc) => randomized ? [] : Enumerable.Range(0, 64)
        .Where(i => i == 0 || i >= (int)ulong.Log2(arc.Span)).Select(i => arc.Shifted(1UL << i));

    protected override bool HasEdge(Arc from, Arc to)
    {
        var shifts = new Arc(to.Start - from.End + 1, from.Span + Math.Min(to.Span, ~from.Span));
        return !randomized && shifts.Contains(Math.Max(1, BitOperations.RoundUpToPowerOf2(shifts.Start)));
    }

    protected override UInt128 Distance(Arc segment, ulong target) =>
        UInt128.Min(Distance(segment.Start, target), Distance(segment.End - 1, target));

    /// <summary>First how many bits are still to fix, then how far along the ring.</summary>
    private static UInt128 Distance(ulong point, ulong target) =>
        new(64 - ulong.LeadingZeroCount(point ^ target), Math.Max(point, target) - Math.Min(point, target));
}
