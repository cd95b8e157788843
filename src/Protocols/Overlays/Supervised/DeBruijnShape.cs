using System.Numerics;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The de Bruijn graph (8.4, invariant 8.14): the node at r links to epred(r/2) and epred((1 + r)/2).
/// A lookup runs those links backwards, and shifts one more bit of its target in from the right at each hop.
/// </summary>
internal sealed class DeBruijnShape : RingShape
{
    private const ulong Half = 1UL << 63;

    public override Link? Towards(ulong target, SupervisedState node)
    {
        // The points up to the successor share this many bits. Find the longest suffix of them that the target starts with.
        var bits = 64 - BitOperations.TrailingZeroCount(Labels.Point(node.Succ().Index) - node.Point);
        var unmatched = 1;
        while (unmatched < bits && ((node.Point << unmatched) ^ target) >> (64 - bits + unmatched) != 0)
        {
            unmatched++;
        }

        var shifted = ((node.Point & ~(ulong.MaxValue >> unmatched)) << 1) | (target >> (unmatched - 1));
        return node.Links.MinBy(link => shifted - Labels.Point(link.Index));
    }

    protected override IEnumerable<int> Chords(int index, int nodes)
    {
        // Whoever shifts right onto this node lies at twice its point, or up to three labels further.
        var first = Labels.AtOrBefore(Labels.Point(index) << 1, nodes);
        var nearby = Enumerable.Range(0, 4).Select(steps => After(first, steps, nodes));
        return RightShifts(index, nodes).Concat(nearby.Where(other => RightShifts(other, nodes).Contains(index)));
    }

    /// <summary>Invariant 8.16.</summary>
    protected override IEnumerable<int> MoreContacts(int nodes) => RightShifts(nodes - 1, nodes);

    private static int After(int index, int steps, int nodes) => steps == 0 ? index : After(Labels.Succ(index, nodes), steps - 1, nodes);

    private static int[] RightShifts(int index, int nodes) =>
        [Labels.AtOrBefore(Labels.Point(index) >> 1, nodes), Labels.AtOrBefore(Half | (Labels.Point(index) >> 1), nodes)];
}
