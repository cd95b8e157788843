namespace OrleansOverlay.Protocols.Cells;

/// <summary>The Distance Halving graph (Wieder 2.2): y has edges to y/2 and (y+1)/2, and the segments form a ring.</summary>
internal sealed class DistanceHalving : CellProtocol<Segment>
{
    public override Segment Whole(Random random) => new(new Arc(0, ulong.MaxValue));

    public override bool Linked(Segment a, Segment b) =>
        a.Own.Widened().Meets(b.Own) || a.Own.Times(2).Meets(b.Own) || b.Own.Times(2).Meets(a.Own);

    public override async Errand Admit(Repair<Segment> repair, NodeId contact)
    {
        var point = repair.Random.NextPoint();
        var owner = await repair.Find(contact, new Position(point));
        var arc = owner.Cell.Own;
        await repair.Commit((owner.Id, new(Arc.Between(arc.Start, point))), (repair.Self, new(Arc.Between(point, arc.End))));
    }

    public override Errand Dismiss(Repair<Segment> repair, Neighborhood<Segment> gone)
    {
        var before = gone.Links.First(link => link.Cell.Own.End == gone.Cell.Own.Start);
        return repair.Commit((before.Id, new(Arc.Between(before.Cell.Own.Start, gone.Cell.Own.End))));
    }

    public override Hop? Route(Neighborhood<Segment> here, Position target, RouteProgress? progress, Random random)
    {
        var best = here.Links.Prepend(here.Peer).MinBy(peer => Doublings(peer.Cell.Own, target.Point));
        return new Hop(best.Id);
    }

    protected override IReadOnlyList<Segment> Partition(IReadOnlyList<Segment?> held, Random random)
    {
        var taken = new HashSet<ulong>();
        var starts = held.Select(cell => cell is not null && taken.Add(cell.Own.Start) ? cell.Own.Start : random.NextPoint()).ToArray();
        var sorted = starts.Order().ToArray();
        return [.. starts.Select(start => new Segment(Arc.Between(start, sorted[(Array.BinarySearch(sorted, start) + 1) % sorted.Length])))];
    }

    protected override IEnumerable<(int A, int B)> AllLinks(IReadOnlyList<Segment> cells)
    {
        var order = Enumerable.Range(0, cells.Count).OrderBy(i => cells[i].Own.Start).ToArray();
        var starts = Array.ConvertAll(order, i => cells[i].Own.Start);
        foreach (var (i, arc) in order.SelectMany(i => new[] { (i, cells[i].Own.Widened()), (i, cells[i].Own.Times(2)) }))
        {
            var found = Array.BinarySearch(starts, arc.Start);
            var first = found >= 0 ? found : ~found - 1 + order.Length;
            for (var j = first; j < first + order.Length && arc.Meets(cells[order[j % order.Length]].Own); j++)
            {
                yield return (i, order[j % order.Length]);
            }
        }
    }

    // The segments are the key ranges, which the shared invariants check.
    protected override IEnumerable<string> CheckCells(IReadOnlyList<Segment> cells, Func<int, string> name) => [];

    private static int Doublings(Arc arc, ulong target) => arc.Contains(target) ? 0 : 1 + Doublings(arc.Times(2), target);
}
