using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// A path from left to right and a path from bottom to top. Any two quorums meet, because the paths of one cross those of the other.
/// </summary>
public sealed record Quorum
{
    internal Quorum(Crossing across, Crossing up) => (Across, Up) = (across, up);

    /// <summary>Each element once.</summary>
    public IEnumerable<int> Elements => Across.Elements.Union(Up.Elements);

    internal Crossing Across { get; }

    internal Crossing Up { get; }

    /// <summary>What stays of this quorum when nodes join and leave.</summary>
    internal Course Course => new(Across.Curve, Up.Curve);
}

/// <summary>A path between opposite sides of the square.</summary>
/// <param name="Elements">From one side to the other.</param>
/// <param name="Curve">The bends of a curve that joins the two sides within those elements.</param>
internal sealed record Crossing(int[] Elements, Spot[] Curve);

/// <summary>
/// A quorum of the continuous square: two curves. At any time its members are the nodes whose cells the curves touch,
/// so two courses share the owner of a point where they cross, however long ago either was chosen (thesis 3.4.1, Integrity).
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.quorums.Course")]
internal sealed record Course(Spot[] Across, Spot[] Up)
{
    internal bool Touches(Polygon cell) => Touches(Across, cell) || Touches(Up, cell);

    private static bool Touches(Spot[] curve, Polygon cell)
    {
        var box = cell.Box.Grown(BoxIndex.Rounding);
        for (var i = 1; i < curve.Length; i++)
        {
            if (Box.Around(curve.AsSpan(i - 1, 2)).Meets(box) && Touches(curve[i - 1], curve[i], cell))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// Each edge is first moved out by more than rounding can undo: a member too many is harmless, and one too few is not.
    /// </summary>
    private static bool Touches(Spot from, Spot to, Polygon cell)
    {
        var (enters, exits) = (0.0, 1.0);
        foreach (var edge in cell.Edges)
        {
            var slack = (Math.Abs(edge.A) + Math.Abs(edge.B)) * BoxIndex.Rounding * Site.Side;
            var (start, end) = (edge.Excess(from) - slack, edge.Excess(to) - slack);
            if (start > 0 && end > 0)
            {
                return false;
            }

            enters = start > 0 ? Math.Max(enters, start / (start - end)) : enters;
            exits = end > 0 ? Math.Min(exits, start / (start - end)) : exits;
        }

        return enters <= exits;
    }
}
