namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// Cells on the ring [0, 1) (Wieder 2.2.1): each node has a point, and owns the segment up to the next one. A node links to
/// the nodes on either side, to those whose segments it covers, and wherever its kind's edges and pointers lead.
/// Invariant: the segments tile the ring, and each cover is what <see cref="Reach"/> gives for the nodes around it.
/// </summary>
/// <param name="redundancy">How many predecessors and successors each node stands in for (lecture notes, invariant 8.13).</param>
internal abstract class RingProtocol(IdScheme ids, int redundancy) : CellProtocol<Segment>
{
    /// <summary>Whether any node covers more than its own segment.</summary>
    public virtual bool Overlaps => redundancy > 0;

    /// <summary>How many nodes behind it and ahead of it a node covers, given the segment just before its own.</summary>
    public virtual (int Behind, int Ahead) Reach(Arc previous) => (redundancy, redundancy);

    /// <summary>Single points whose owners a node links to. They depend on its place, so it looks them up when that changes.</summary>
    public virtual IEnumerable<ulong> Pointers(Segment cell) => [];

    public sealed override Segment Whole(Random random) => Lay(ids.Arrange([null], random))[0];

    public sealed override bool Linked(Segment a, Segment b) => a.Own.Widened().Meets(b.Own) || Leads(a, b) || Leads(b, a);

    public sealed override Coroutine Admit(Repair<Segment> repair, NodeId contact) => ids.Admit(new RingEditor(this, repair), contact);

    public sealed override Coroutine Dismiss(Repair<Segment> repair, Neighborhood<Segment> gone) =>
        ids.Dismiss(new RingEditor(this, repair), gone);

    public sealed override void NoticeMassCrash(Repair<Segment> repair, Crashed crashed)
    {
        if (new RedundantRepair(this, repair).CloseGap(crashed.Victims) is not { } absorbed)
        {
            repair.CallForCensus("more nodes in a row crashed than the ring's redundant links bridge");
        }
        else if (absorbed.Length > 0)
        {
            // A cover that ends with this node's segment grows with it, although its node may have had no link to a victim.
            foreach (var link in repair.Here.Links.Where(link => link.Cell.Cover.Contains(repair.Here.Cell.Own.Start)))
            {
                repair.Context.Send(link.Id, new Enlist<Segment>(crashed.Survivors, Absorbed: []));
            }

            if (ids.NeedsRebalancing)
            {
                repair.Context.Send(crashed.Contacts[0], new Enlist<Segment>(crashed.Survivors, absorbed));
            }
        }
    }

    public sealed override async Coroutine HealMassCrash(Repair<Segment> repair, int survivors)
    {
        await new RedundantRepair(this, repair).Relink();
        if (repair.Absorbed.Count > 0)
        {
            await ids.Rebalance(new RingEditor(this, repair), repair.Absorbed, survivors);
        }
    }

    /// <summary>Where the continuous edges lead from an arc, or where they come from: a link serves both ways.</summary>
    public virtual IEnumerable<Arc> Edges(Arc arc) => [];

    /// <summary>Whether one of <see cref="Edges"/> meets an arc. Repairs ask often, so a kind may have a quicker way to tell.</summary>
    protected virtual bool HasEdge(Arc from, Arc to) => Edges(from).Any(to.Meets);

    protected sealed override IReadOnlyList<Segment> Partition(IReadOnlyList<Segment?> held, Random random) =>
        Lay(ids.Arrange(held, random));

    protected sealed override IEnumerable<string> CheckCells(IReadOnlyList<Segment> cells, Func<int, string> name)
    {
        Spot[] spots = [.. cells.Select(cell => cell.Spot)];
        var laid = Lay(spots);
        List<string> faults = [.. Enumerable.Range(0, cells.Count).Where(i => cells[i] != laid[i]).Select(i =>
            $"{name(i)} owns {cells[i].Own} and covers {cells[i].Cover}, not {laid[i].Own} and {laid[i].Cover}")];
        return faults.Count > 0 ? faults : ids.Check([.. cells.OrderBy(cell => cell.Own.Start)]);
    }

    protected sealed override IEnumerable<(int A, int B)> AllLinks(IReadOnlyList<Segment> cells)
    {
        var index = new RingIndex(cells);
        List<int> linked = [];
        foreach (var (i, cell) in cells.Index())
        {
            linked.Clear();
            linked.Add(index.Owner(cell.Own.End));
            linked.AddRange(Pointers(cell).Select(index.Owner));
            index.AddOwning(cell.Cover, linked);
            foreach (var arc in Edges(cell.Cover))
            {
                index.AddCovering(arc, linked);
            }

            foreach (var j in linked)
            {
                yield return (i, j);
            }
        }
    }

    private bool Leads(Segment from, Segment to)
    {
        if (from.Cover.Meets(to.Own) || HasEdge(from.Cover, to.Cover))
        {
            return true;
        }

        foreach (var point in Pointers(from))
        {
            if (to.Own.Contains(point))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The segments that a whole ring of spots gives, in the spots' order.</summary>
    private Segment[] Lay(Spot[] spots)
    {
        var count = spots.Length;
        int[] order = [.. Enumerable.Range(0, count)];
        var starts = Array.ConvertAll(spots, spot => spot.Start);
        Array.Sort(starts, order);
        var cells = new Segment[count];
        foreach (var (rank, i) in order.Index())
        {
            var (behind, ahead) = Reach(Arc.Between(StartOf(rank - 1), StartOf(rank)));
            var cover = behind + ahead + 1 >= count
                ? Arc.Between(StartOf(rank), StartOf(rank))
                : Arc.Between(StartOf(rank - behind), StartOf(rank + ahead + 1));
            cells[i] = new Segment(Arc.Between(StartOf(rank), StartOf(rank + 1)), cover, spots[i].Salt, spots[i].Mark);
        }

        return cells;

        ulong StartOf(int rank) => starts[(rank + count) % count];
    }
}
