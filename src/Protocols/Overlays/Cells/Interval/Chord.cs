using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// Chord (Wieder 4.3): the node at x has a finger to the owner of x + 2⁻ⁱ for each i, and lookups go clockwise.
/// In randomised Chord the finger lands anywhere from there to twice as far, which is what makes looking ahead pay.
/// </summary>
internal sealed class Chord(IdScheme ids, int redundancy, Router router, bool randomized) : GreedyRing(ids, redundancy, router)
{
    public override IEnumerable<ulong> Pointers(Segment cell)
    {
        // Shorter fingers never leave the node's own segment.
        for (var i = 63; i >= (int)ulong.Log2(cell.Own.Span); i--)
        {
            var reach = 1UL << i;
            yield return cell.Own.Start + reach + (randomized ? cell.Draw(i) & (reach - 1) : 0);
        }
    }

    protected override UInt128 Distance(Arc segment, ulong target) => target - segment.Start;
}
