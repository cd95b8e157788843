namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// The continuous-discrete approach (Wieder, chapter 2): a space is cut into cells, one for each node, and two nodes link
/// exactly when a continuous edge joins their cells. A kind supplies the space, the edge rule, how a joiner picks its
/// place and the router. <see cref="Repair{TCell}"/> turns any change of cells into the changes of links that follow.
/// </summary>
internal abstract class CellProtocol<TCell> : Protocol
    where TCell : Cell
{
    /// <summary>The founder's cell: the whole space.</summary>
    public abstract TCell Whole(Random random);

    /// <summary>The edge rule for the cells of two different nodes. It is symmetric.</summary>
    public abstract bool Linked(TCell a, TCell b);

    /// <summary>Runs at a joiner: finds it a place, and commits.</summary>
    public abstract Coroutine Admit(Repair<TCell> repair, NodeId contact);

    /// <summary>Runs at a leaver, or at a victim's stand-in: gives its cell to others. The first commit removes the node.</summary>
    public abstract Coroutine Dismiss(Repair<TCell> repair, Neighborhood<TCell> gone);

    /// <summary>
    /// The most victims that one leader stands in for; more are a mass crash. It dismisses them one after another,
    /// so past a sixteenth of the nodes it would send more messages than a census, and past 64 it would take too many rounds.
    /// </summary>
    public static int StandInLimit(int nodes) => Math.Clamp(nodes / 16, 4, 64);

    /// <summary>Runs at each node that a mass crash has cost a link. Only a kind with redundant links can do without a census.</summary>
    public virtual void NoticeMassCrash(Repair<TCell> repair, Crashed crashed) =>
        repair.CallForCensus($"{crashed.Count} nodes crashed at once, too many for a kind with no redundant links");

    /// <summary>Runs once at each node that notices a mass crash, and at each that is sent an <see cref="Enlist{TCell}"/>.</summary>
    public virtual Coroutine HealMassCrash(Repair<TCell> repair, int survivors) => repair.Quiet();

    /// <summary>The router; see <see cref="Node.Route"/>.</summary>
    public abstract Hop? Route(Neighborhood<TCell> here, Position target, RouteProgress? progress, Random random);

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new CellNode<TCell>(identity, this, (CellState<TCell>?)restored);

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random)
    {
        var cells = Partition([.. survivors.Select(node => HereOf(node)?.Cell)], random);
        var peers = cells.Select((cell, i) => new Peer<TCell>(survivors[i].Id, cell)).ToArray();
        return new CensusPlan([.. Adjacency(cells).Select((links, i) =>
            new CellState<TCell>(new(peers[i].Id, peers[i].Cell, [.. links.Select(j => peers[j])])))]);
    }

    public override IEnumerable<string> Check(OverlayView view)
    {
        List<string> faults = [.. view.Nodes.Where(node => HereOf(node) is null).Select(node => $"{node.Name} has no cell")];
        if (faults.Count > 0)
        {
            return faults;
        }

        // Links are defined only on a proper partition.
        TCell[] cells = [.. view.Nodes.Select(node => HereOf(node)!.Cell)];
        faults.AddRange(CheckCells(cells, i => view.Nodes[i].Name).Take(Invariants.MaxViolations));
        return faults.Count > 0 ? faults : CheckLinks(view.Nodes, cells);
    }

    /// <summary>What a member of a view holds.</summary>
    public static Neighborhood<TCell>? HereOf(Member node) => ((CellState<TCell>)node.State).Here;

    /// <summary>For the census: a proper partition in the same order, keeping what it can of cells that may clash or be null.</summary>
    protected abstract IReadOnlyList<TCell> Partition(IReadOnlyList<TCell?> held, Random random);

    /// <summary>
    /// Every link of a proper partition, from the definition and in about n log n, as indexes of cells.
    /// A pair may come twice, either way round, and a cell may be paired with itself.
    /// </summary>
    protected abstract IEnumerable<(int A, int B)> AllLinks(IReadOnlyList<TCell> cells);

    /// <summary>How the cells fall short of a proper partition, and of the kind's balance.</summary>
    protected abstract IEnumerable<string> CheckCells(IReadOnlyList<TCell> cells, Func<int, string> name);

    /// <summary>For each cell, the cells that it links to.</summary>
    private List<int>[] Adjacency(IReadOnlyList<TCell> cells)
    {
        var links = cells.Select(_ => new List<int>()).ToArray();
        foreach (var (a, b) in AllLinks(cells))
        {
            if (a != b)
            {
                links[a].Add(b);
                links[b].Add(a);
            }
        }

        var listedFor = new int[cells.Count];
        Array.Fill(listedFor, -1);
        for (var i = 0; i < links.Length; i++)
        {
            var kept = 0;
            for (var end = 0; end < links[i].Count; end++)
            {
                if (links[i][end] is var j && listedFor[j] != i)
                {
                    (listedFor[j], links[i][kept++]) = (i, j);
                }
            }

            links[i].RemoveRange(kept, links[i].Count - kept);
        }

        return links;
    }

    private IEnumerable<string> CheckLinks(IReadOnlyList<Member> nodes, TCell[] cells)
    {
        var indexes = nodes.Index().ToDictionary(node => node.Item.Id, node => node.Index);
        var expectedBy = new int?[cells.Length];
        foreach (var (i, expected) in Adjacency(cells).Index())
        {
            expected.ForEach(j => expectedBy[j] = i);
            var links = HereOf(nodes[i])!.Links;
            var matched = 0;
            foreach (var link in links)
            {
                if (!indexes.TryGetValue(link.Id, out var j))
                {
                    continue;
                }

                if (expectedBy[j] != i)
                {
                    yield return $"{nodes[i].Name} links to {nodes[j].Name}, but no edge joins their cells";
                    continue;
                }

                matched++;
                if (!link.Cell.Equals(cells[j]))
                {
                    yield return $"{nodes[i].Name} holds an old cell for {nodes[j].Name}";
                }
            }

            if (matched == expected.Count)
            {
                continue;
            }

            foreach (var j in expected.Where(j => !links.Any(link => link.Id == nodes[j].Id)))
            {
                yield return $"{nodes[i].Name} lacks a link to {nodes[j].Name}, though an edge joins their cells";
            }
        }
    }
}
