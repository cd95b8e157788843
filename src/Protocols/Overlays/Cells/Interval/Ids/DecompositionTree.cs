namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The decomposition tree (lecture notes 8.1). Invariant: every segment is a leaf of the tree that halves [0, 1) again and again.
/// A joiner splits the leaf that its random label leads to. The lowest node under a leaver's sibling takes the leaver's place.
/// </summary>
internal sealed class DecompositionTree : ImprovedChoice
{
    public override bool NeedsRebalancing => true;

    public override async Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone)
    {
        var successor = await Successor(ring, gone.Id, gone.Cell.Own);
        await ring.Remove(gone.Id);
        if (successor is { } node)
        {
            await ring.Move(node, gone.Cell.Own.Start);
        }
    }

    /// <summary>The deepest hole first, so that the subtree beside it is whole, unless that is a hole too.</summary>
    public override async Coroutine Rebalance(RingEditor ring, IReadOnlyList<Segment> lost, int nodes)
    {
        var holes = new SortedSet<(ulong Span, ulong Start)>(lost.Select(cell => (cell.Own.Span, cell.Own.Start)));
        while (holes.Count > 0)
        {
            var hole = new Arc(holes.Min.Start, holes.Min.Span);
            holes.Remove(holes.Min);
            if (holes.Remove((hole.Span, Sibling(hole).Start)))
            {
                holes.Add(((2 * hole.Span) + 1, Math.Min(hole.Start, Sibling(hole).Start)));
            }
            else if (await Successor(ring, ring.Self, hole) is { } node)
            {
                await ring.Move(node, hole.Start);
            }
        }
    }

    public override Spot[] Arrange(IReadOnlyList<Segment?> held, Random random)
    {
        var spots = base.Arrange(held, random);
        Share(new Arc(0, ulong.MaxValue), [.. Enumerable.Range(0, spots.Length)]);
        return spots;

        void Share(Arc region, List<int> nodes)
        {
            if (nodes is [var only])
            {
                spots[only] = spots[only] with { Start = region.Start };
                return;
            }

            var half = region with { Span = region.Span / 2 };
            var (left, right) = (nodes.FindAll(i => half.Contains(spots[i].Start)), nodes.FindAll(i => !half.Contains(spots[i].Start)));
            if (left.Count == 0 || right.Count == 0)
            {
                var lowest = nodes.MinBy(i => (held[i]?.Own.Span ?? 0, ~spots[i].Start));
                var (empty, full) = left.Count == 0 ? (left, right) : (right, left);
                full.Remove(lowest);
                empty.Add(lowest);
            }

            Share(half, left);
            Share(half.Shifted(half.Span + 1), right);
        }
    }

    public override IEnumerable<string> Check(Segment[] ring) => ring
        .Where(cell => cell.Own != Arc.Region(cell.Own.Start, (int)ulong.LeadingZeroCount(cell.Own.Span)))
        .Select(cell => $"the segment {cell.Own} is not a leaf of the decomposition tree");

    private static Arc Sibling(Arc leaf) => leaf with { Start = leaf.Start ^ (leaf.Span + 1) };

    /// <summary>The node that must move to a vacant leaf; none if its sibling is a leaf on its left, which just grows.</summary>
    private static async Coroutine<NodeId?> Successor(RingEditor ring, NodeId from, Arc leaf)
    {
        var sibling = Sibling(leaf);
        var under = await ring.Within(from, sibling);
        if (under.Count == 1 && sibling.Start < leaf.Start)
        {
            return null;
        }

        // The last of the lowest leaves is a right child, so its own sibling takes over when it moves.
        // The last segment of all may run on over a hole, which does not count towards its size.
        return Enumerable.Reverse(under).MinBy(peer => Math.Min(peer.Cell.Own.Span, sibling.End - 1 - peer.Cell.Own.Start)).Id;
    }
}
