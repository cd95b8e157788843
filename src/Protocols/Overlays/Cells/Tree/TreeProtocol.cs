namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// The generic scheme (Abraham et al., sections 3 and 6). The nodes are the leaves of a tree whose level i is the graph Gᵢ of a family.
/// A join splits a leaf. A departure merges two siblings, which frees one of them to take the departed node's place.
/// Invariant: the labels are the leaves of one tree. Each change is a single commit, so no other node ever sees half of one.
/// </summary>
internal sealed class TreeProtocol(ICommutativeFamily family, Balancing balancing) : CellProtocol<Branch>
{
    /// <summary>No route within one graph of a sound family is longer.</summary>
    public const int MaxRoute = 4 * Label.MaxLength;

    public override Branch Whole(Random random) => Cell(Label.Root);

    public override bool Linked(Branch a, Branch b) => family.HasEdge(a, b) || family.HasEdge(b, a);

    public override async Coroutine Admit(Repair<Branch> repair, NodeId contact)
    {
        var host = await balancing.CellToSplit(repair, contact);
        await repair.Commit((host.Id, Cell(host.Cell.Label.Append(0))), (repair.Self, Cell(host.Cell.Label.Append(1))));
    }

    public override async Coroutine Dismiss(Repair<Branch> repair, Neighborhood<Branch> gone)
    {
        var (one, other) = await balancing.SiblingsToMerge(repair, gone);
        var (stays, freed) = one.Id == gone.Id ? (other.Id, one.Id) : (one.Id, other.Id);
        await repair.Commit((stays, Cell(one.Cell.Parent)), (freed, gone.Cell));
    }

    /// <summary>
    /// The generic router: act as a descendant on the deepest neighbour's level, and follow that graph's route out of this
    /// cell.
    /// </summary>
    public override Hop? Route(Neighborhood<Branch> here, Position target, RouteProgress? progress, Random random)
    {
        var own = here.Cell;
        if (own.Label.IsPrefixOf(target.Point))
        {
            return new Hop(here.Id);
        }

        var vertex = Descend(own.Label, own.SpareBits, target.Point);
        var deepest = here.Links.Aggregate(own.Level, (most, link) => Math.Max(most, link.Cell.Level));
        for (var level = own.Level; level < deepest; level++)
        {
            vertex = Descend(vertex, family.ChildBits(vertex), target.Point);
        }

        for (var steps = 0; steps < MaxRoute && vertex.Overlaps(own.Label); steps++)
        {
            vertex = family.Next(vertex, target.Point);
        }

        return Array.FindIndex(here.Links, link => link.Cell.Label.Overlaps(vertex)) is >= 0 and var index
            ? new Hop(here.Links[index].Id)
            : null;
    }

    protected override IReadOnlyList<Branch> Partition(IReadOnlyList<Branch?> held, Random random) =>
        new TreeCensus(family, held).Partition(balancing.Walks);

    protected override IEnumerable<(int A, int B)> AllLinks(IReadOnlyList<Branch> cells) => family.Edges(cells);

    protected override IEnumerable<string> CheckCells(IReadOnlyList<Branch> cells, Func<int, string> name)
    {
        UInt128 covered = 0;
        foreach (var cell in cells.OrderBy(cell => cell.Label.Bits))
        {
            if (cell.Label.Bits != covered || cell != Cell(cell.Label))
            {
                return [$"the label '{cell.Label}' is not the next leaf of the tree"];
            }

            covered += UInt128.One << (Label.MaxLength - cell.Label.Length);
        }

        if (covered <= ulong.MaxValue)
        {
            return ["the tree lacks its last leaf"];
        }

        return balancing.Walks
            ? family.SteepLinks(cells).Select(link => $"{name(link.Low)} is more than a level above its neighbour {name(link.High)}")
            : [];
    }

    private Branch Cell(Label label) => Branch.Of(label, family);

    private Label Descend(Label label, int bits, ulong target) =>
        bits == 0 ? label : Descend(label.Append(family.Descend(label, target)), bits - 1, target);
}
