using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// Dynamic Paths (thesis 3.4): the elements are the nodes of a <c>voronoi</c> or <c>gabber-galil</c> overlay, and a path runs through
/// bordering cells. This is a client's picture of it between two steps. A quorum outlives that picture once its members hold it.
/// </summary>
public sealed class DynamicPaths : QuorumSystem
{
    /// <summary>How many quorums an overlay holds at once. Each one costs about 2√n nodes a copy of its course.</summary>
    public const int MaxHeld = 64;

    /// <summary>For a held quorum's name, in characters.</summary>
    public const int MaxNameLength = 64;

    private readonly IReadOnlyList<Member> nodes;
    private readonly VoronoiCell[] cells;

    /// <summary>Takes the view's nodes as the elements, in its order.</summary>
    /// <exception cref="OverlayException">The overlay has no nodes, or its kind has no Voronoi cells.</exception>
    public DynamicPaths(OverlayView view)
    {
        nodes = view.Nodes.Count > 0
            ? view.Nodes
            : throw new OverlayException(Refusal.NotFound, "the overlay has no nodes; join some first");
        cells = [.. nodes.Select(node => (node.State as CellState<VoronoiCell>)?.Here?.Cell
            ?? throw OverlayException.BadInput("Dynamic Paths needs an overlay of kind voronoi or gabber-galil; Paths needs kind paths"))];
        var elements = cells.Index().ToDictionary(cell => cell.Item.Site, cell => cell.Index);
        var neighbors = Array.ConvertAll(cells, cell => Array.ConvertAll(cell.Rivals, rival => elements[rival]));
        Across = Graph(neighbors, HalfPlane.Left, HalfPlane.Right, spot => spot);
        Up = Graph(neighbors, HalfPlane.Bottom, HalfPlane.Top, spot => spot.Transposed());
        Held = nodes.SelectMany((node, element) => PledgedState.PledgesIn(node.State).Select(pledge => (pledge.Name, element)))
            .ToLookup(holding => holding.Name, holding => holding.element);
    }

    /// <summary>For each quorum in use, the nodes that say they belong to it.</summary>
    public ILookup<string, int> Held { get; }

    public override int Rows => (int)Math.Ceiling(Math.Sqrt(Count));

    internal override Direction Across { get; }

    internal override Direction Up { get; }

    public override string NameOf(int element) => nodes[element].Name;

    internal override Spot[] OutlineOf(int element) => [.. cells[element].Shape.Corners];

    /// <summary>Today's members of a quorum that may have been chosen on another diagram.</summary>
    internal IEnumerable<int> MembersOf(Course course) =>
        Enumerable.Range(0, Count).Where(element => course.Touches(cells[element].Shape));

    /// <summary>Asks a quorum's members to remember it, and to hand it on as their cells change.</summary>
    /// <exception cref="OverlayException">
    /// The name is not allowed or is taken, or <see cref="MaxHeld"/> quorums are held already.
    /// </exception>
    public Summons Hold(string name, Quorum quorum)
    {
        if (string.IsNullOrWhiteSpace(name) || name.Length > MaxNameLength || name.Any(char.IsControl))
        {
            throw OverlayException.BadInput($"a quorum's name has 1 to {MaxNameLength} characters, none of them a control character");
        }

        if (Held.Contains(name))
        {
            throw new OverlayException(Refusal.Duplicate, $"a quorum named '{name}' is already held; release it first");
        }

        return Held.Count < MaxHeld
            ? new Summons(NameOf(quorum.Across.Elements[0]), new HoldPledge(new Pledge(name, quorum.Course)))
            : throw new OverlayException(Refusal.TooLarge, $"the overlay already holds {MaxHeld} quorums; release one first");
    }

    /// <summary>Asks a quorum's members to forget it.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.NotFound"/> if no quorum of this name is held.</exception>
    public Summons Release(string name) => Held.Contains(name)
        ? new Summons(NameOf(Held[name].First()), new ReleasePledge(name))
        : throw new OverlayException(Refusal.NotFound, $"no quorum named '{name}' is held");

    private Direction Graph(int[][] neighbors, HalfPlane start, HalfPlane end, Converter<Spot, Spot> turn)
    {
        // A line meets Voronoi cells in the order of their sites along it.
        Place PlaceOf(VoronoiCell cell, int element) => new(
            Box.Around(Array.ConvertAll(OutlineOf(element), turn)), turn(cell.Site.ToSpot()).X, neighbors[element],
            Starts: cell.Shape.HasEdge(start), Ends: cell.Shape.HasEdge(end));

        return new Direction([.. cells.Select(PlaceOf)], path => CurveOf(path, start, end));
    }

    /// <summary>In each cell, from the middle of one edge by way of the site to the middle of the next.</summary>
    private Spot[] CurveOf(int[] path, HalfPlane start, HalfPlane end)
    {
        List<Spot> curve = [cells[path[0]].Shape.MiddleOf(start)];
        for (var i = 0; i < path.Length; i++)
        {
            var cell = cells[path[i]];
            curve.Add(cell.Site.ToSpot());
            curve.Add(cell.Shape.MiddleOf(i + 1 < path.Length ? HalfPlane.Bisector(cell.Site, cells[path[i + 1]].Site) : end));
        }

        return [.. curve];
    }
}
