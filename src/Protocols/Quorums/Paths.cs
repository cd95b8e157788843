using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// The Paths quorum system of order ℓ (thesis, definition 3.3.3). An element is an edge of the grid G(ℓ) with the edge of the dual G*(ℓ)
/// that crosses it. A quorum is a left-right path in G(ℓ) and a bottom-top path in G*(ℓ), and any two such paths cross.
/// </summary>
/// <remarks>
/// An element is known by the point (i, j) where its two edges cross, in half steps from 1 to 2ℓ + 1. Both are odd where
/// G(ℓ)'s edge is horizontal, and both even where it is vertical. G*(ℓ) is then G(ℓ) with i and j swapped.
/// </remarks>
public sealed class Paths : QuorumSystem
{
    /// <summary>The largest ℓ, which gives about 125,000 elements.</summary>
    public const int MaxOrder = 250;

    private readonly int side;

    /// <summary>By label; null for a grid that no overlay stands for.</summary>
    private string[]? holders;

    /// <summary>A grid of 2ℓ² + 2ℓ + 1 elements.</summary>
    /// <exception cref="OverlayException">The order is not from 1 to <see cref="MaxOrder"/>.</exception>
    public Paths(int order)
    {
        Order = order is >= 1 and <= MaxOrder
            ? order
            : throw OverlayException.BadInput($"the order of Paths must be from 1 to {MaxOrder}, not {order}");
        side = (2 * order) + 1;
        (Across, Up) = (Graph(dual: false), Graph(dual: true));
    }

    /// <summary>The thesis's ℓ.</summary>
    public int Order { get; }

    /// <summary>Naor and Wool's bound on the load, 2√2 / √n.</summary>
    public double LoadBound => 2 * Math.Sqrt(2.0 / Count);

    public override int Rows => Order + 1;

    internal override Direction Across { get; }

    internal override Direction Up { get; }

    /// <summary>The largest Paths system within an overlay of kind <c>paths</c>. Its elements are named after their nodes.</summary>
    /// <exception cref="OverlayException">The overlay is of another family, or has fewer than five nodes.</exception>
    public static Paths Of(OverlayView view)
    {
        if (view.Nodes.Any(node => node.State is not SupervisedState))
        {
            throw OverlayException.BadInput("Paths needs an overlay of kind paths");
        }

        if (view.Nodes.Count < PathsShape.SizeOf(1))
        {
            throw new OverlayException(Refusal.NotFound, $"the smallest Paths system has {PathsShape.SizeOf(1)} nodes; join some more");
        }

        return new Paths(Math.Min(MaxOrder, PathsShape.OrderAmong(view.Nodes.Count)))
        {
            holders = [.. view.Nodes.OrderBy(node => ((SupervisedState)node.State).Index).Select(node => node.Name)],
        };
    }

    public override string NameOf(int element)
    {
        var (i, j) = PointOf(element);
        return holders?[PathsShape.IndexAt(i, j)] ?? $"e{element}";
    }

    internal override Spot[] OutlineOf(int element)
    {
        var (i, j) = PointOf(element);
        return [SpotAt(i - 1, j), SpotAt(i, j - 1), SpotAt(i + 1, j), SpotAt(i, j + 1)];
    }

    /// <summary>The column and row, each from 0 to ℓ, of an element whose edge in G(ℓ) is horizontal; null for the others.</summary>
    internal (int Column, int Row)? CellOf(int element) => PointOf(element) is var (i, j) && i % 2 == 1 ? (i / 2, j / 2) : null;

    // With an odd side, the points whose coordinates have one parity are every second one in reading order.
    private (int I, int J) PointOf(int element) => ((2 * element % side) + 1, (2 * element / side) + 1);

    private int ElementAt(int i, int j) => (((j - 1) * side) + i - 1) / 2;

    private Spot SpotAt(int i, int j) => new(i / (side + 1.0), j / (side + 1.0));

    private Direction Graph(bool dual)
    {
        (int I, int J) Turn((int I, int J) point) => dual ? (point.J, point.I) : point;

        Place PlaceOf(int element)
        {
            var (i, j) = Turn(PointOf(element));

            // A horizontal edge stands for its square of the grid. A vertical one is a point, which no line runs through.
            var (along, aside) = (i % 2, 1 - (i % 2));
            (int I, int J)[] around =
            [
                (i + (2 * along), j + (2 * aside)), (i - (2 * along), j - (2 * aside)),
                (i + 1, j + 1), (i + 1, j - 1), (i - 1, j + 1), (i - 1, j - 1),
            ];
            var neighbors = around.Where(near => Math.Min(near.I, near.J) >= 1 && Math.Max(near.I, near.J) <= side).Select(Turn);
            var box = Box.Around([SpotAt(i - along, j - along), SpotAt(i + along, j + along)]);
            return new Place(box, i, [.. neighbors.Select(near => ElementAt(near.I, near.J))], Starts: i == 1, Ends: i == side);
        }

        Spot[] EndsOf(int element) => Turn(PointOf(element)) is var (i, j) && i % 2 == 1
            ? [SpotAt(i - 1, j), SpotAt(i + 1, j)]
            : [SpotAt(i, j - 1), SpotAt(i, j + 1)];

        Spot[] CurveOf(int[] path)
        {
            var joints = path.Zip(path.Skip(1), (from, to) => EndsOf(from).Intersect(EndsOf(to)).First());
            Spot[] curve = [EndsOf(path[0])[0], .. joints, EndsOf(path[^1])[1]];
            return dual ? Array.ConvertAll(curve, spot => spot.Transposed()) : curve;
        }

        return new Direction([.. Enumerable.Range(0, PathsShape.SizeOf(Order)).Select(PlaceOf)], CurveOf);
    }
}
