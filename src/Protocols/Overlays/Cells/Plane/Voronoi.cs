namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// The dynamic Voronoi diagram (thesis 2.7.1). Each node is a site of the unit square, and two nodes link exactly when their cells
/// share an edge of positive length. A join or a departure changes only the cells that border the one that comes or goes.
/// Invariant: each node holds its exact cell. Every predicate is exact, so the leader and the check never disagree about an edge.
/// </summary>
internal class Voronoi(SiteChoice choice, PlaneNodes nodes) : CellProtocol<VoronoiCell>
{
    public override VoronoiCell Whole(Random random) => new(choice.First(random), []);

    public override bool Linked(VoronoiCell a, VoronoiCell b) => a.Borders(b);

    public override async Coroutine Admit(Repair<VoronoiCell> repair, NodeId contact)
    {
        var (site, owner) = await choice.Choose(repair, contact);

        // The cells that lose area are connected, so asking outwards from the owner finds them all.
        var losers = new Dictionary<NodeId, VoronoiCell> { [owner.Id] = owner.Cell };
        for (Neighborhood<VoronoiCell>[] ring = [owner]; ring.Length > 0;)
        {
            ring = await Coroutine.All(ring.SelectMany(loser => loser.Bordering())
                .Where(peer => peer.Cell.LosesAreaTo(site) && losers.TryAdd(peer.Id, peer.Cell))
                .Select(peer => repair.Ask(peer.Id)));
        }

        await repair.Commit(
        [
            (repair.Self, VoronoiCell.Among(site, losers.Values.Select(cell => cell.Site))),
            .. losers.Select(loser => (loser.Key, VoronoiCell.Among(loser.Value.Site, [site, .. loser.Value.Rivals]))),
        ]);
    }

    public override Coroutine Dismiss(Repair<VoronoiCell> repair, Neighborhood<VoronoiCell> gone) => repair.Commit(
        gone.Bordering().Select(heir => (heir.Id, (VoronoiCell?)VoronoiCell.Among(
            heir.Cell.Site, heir.Cell.Rivals.Concat(gone.Cell.Rivals).Where(site => site != gone.Cell.Site)))));

    /// <summary>Greedy routing. It cannot get stuck: a point outside a cell is nearer to one of that cell's rivals.</summary>
    public override Hop? Route(Neighborhood<VoronoiCell> here, Position target, RouteProgress? progress, Random random) =>
        new Hop(here.NearestTo(KeyGrid.PlaceOf(target)));

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        nodes.Create(identity, this, (CellState<VoronoiCell>?)restored);

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random) =>
        new([.. base.Census(survivors, supervisor, random).Nodes.Zip(
            survivors, (state, node) => nodes.Restore((CellState<VoronoiCell>)state, node.State))]);

    protected override IReadOnlyList<VoronoiCell> Partition(IReadOnlyList<VoronoiCell?> held, Random random)
    {
        var taken = new HashSet<Site>();
        var kept = held.Select(cell => cell is not null && taken.Add(cell.Site) ? cell.Site : (Site?)null).ToList();
        var free = Enumerable.Range(0, int.MaxValue).Select(_ => Site.Random(random)).Where(taken.Add);
        return Diagram.Of(kept.ConvertAll(site => site ?? free.First()));
    }

    protected override IEnumerable<(int A, int B)> AllLinks(IReadOnlyList<VoronoiCell> cells)
    {
        var indexes = cells.Index().ToDictionary(cell => cell.Item.Site, cell => cell.Index);
        return cells.SelectMany((cell, index) => cell.Rivals.Select(rival => (index, indexes[rival])));
    }

    protected override IEnumerable<string> CheckCells(IReadOnlyList<VoronoiCell> cells, Func<int, string> name)
    {
        var indexes = Enumerable.Range(0, cells.Count);
        List<string> clashes = [.. indexes.GroupBy(index => cells[index].Site)
            .Where(claimants => claimants.Count() > 1)
            .Select(claimants => $"{name(claimants.First())} and {name(claimants.Last())} are both at {claimants.Key}")];
        if (clashes.Count > 0)
        {
            return clashes;
        }

        var diagram = Diagram.Of([.. cells.Select(cell => cell.Site)]);
        return indexes.Where(index => cells[index] != diagram[index])
            .Select(index => $"{name(index)} holds a cell that is not the Voronoi cell of {cells[index].Site}");
    }
}
