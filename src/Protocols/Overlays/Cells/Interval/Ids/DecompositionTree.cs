namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The decomposition tree (lecture notes 8.1). Invariant: every segment is a leaf of the tree that halves [0, 1) again and again.
/// A joiner splits the leaf that its random label leads to. The lowest node under a leaver's sibling takes the leaver's place.
/// </summary>
internal sealed class DecompositionTree : ImprovedChoice
{
    public override async Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone)
    {
        var leaf = gone.Cell.Own;
        var sibling = leaf with { Start = leaf.Start ^ (leaf.Span + 1) };
        var under = await ring.Within(gone.Id, sibling);

        // The last of the lowest leaves is a right child, so its own sibling takes over when it moves.
        var lowest = Enumerable.Reverse(under).MinBy(peer => peer.Cell.Own.Span);
        await ring.Remove(gone.Id);
        if (under.Count > 1 || leaf.Start < sibling.Start)
        {
            await ring.Move(lowest.Id, leaf.Start);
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
}
