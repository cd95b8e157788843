namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// A convex part of the unit square with positive area, held as the half-planes of its edges, anticlockwise.
/// Every edge has positive length. Clipping decides that exactly, so two nodes never disagree about an edge that they share.
/// </summary>
internal sealed class Polygon
{
    private readonly HalfPlane[] edges;
    private readonly Spot[] corners;

    private Polygon(HalfPlane[] edges, Spot[] corners) => (this.edges, this.corners, Box) = (edges, corners, Box.Around(corners));

    public static Polygon Square { get; } = new(
        [HalfPlane.Bottom, HalfPlane.Right, HalfPlane.Top, HalfPlane.Left], [new(0, 0), new(1, 0), new(1, 1), new(0, 1)]);

    public ReadOnlySpan<HalfPlane> Edges => edges;

    /// <summary>Each edge runs from the corner with its index to the next.</summary>
    public ReadOnlySpan<Spot> Corners => corners;

    public Box Box { get; }

    public double Area
    {
        get
        {
            var (origin, twice) = (corners[0], 0.0);
            for (var i = 2; i < corners.Length; i++)
            {
                var (from, to) = (corners[i - 1], corners[i]);
                twice += ((from.X - origin.X) * (to.Y - origin.Y)) - ((to.X - origin.X) * (from.Y - origin.Y));
            }

            return twice / 2;
        }
    }

    public bool HasEdge(HalfPlane edge) => Edges.Contains(edge);

    public Spot MiddleOf(HalfPlane edge)
    {
        var index = Edges.IndexOf(edge);
        return corners[index].Towards(corners[After(index)], 0.5);
    }

    /// <summary>Whether some area lies outside the half-plane.</summary>
    public bool IsCutBy(in HalfPlane cut) => HasCornerOn(1, cut);

    /// <summary>Whether some area lies inside the half-plane.</summary>
    public bool ReachesInside(in HalfPlane half) => HasCornerOn(-1, half);

    /// <summary>The part inside a half-plane, which the polygon must reach into.</summary>
    public Polygon Clip(in HalfPlane cut)
    {
        if (!IsCutBy(cut))
        {
            return this;
        }

        // The corners strictly inside form one run. The edges that touch it stay, and the cut closes the gap.
        var (first, inside) = (0, 0);
        var wasInside = SideOfCorner(edges.Length - 1, cut) < 0;
        for (var i = 0; i < edges.Length; i++)
        {
            var isInside = SideOfCorner(i, cut) < 0;
            first = isInside && !wasInside ? Before(i) : first;
            inside += isInside ? 1 : 0;
            wasInside = isInside;
        }

        var (keptEdges, keptCorners) = (new HalfPlane[inside + 2], new Spot[inside + 2]);
        for (int i = 0, from = first; i <= inside; i++, from = After(from))
        {
            (keptEdges[i], keptCorners[i]) = (edges[from], corners[from]);
        }

        keptEdges[^1] = cut;
        keptCorners[^1] = keptEdges[^2].Corner(cut);
        keptCorners[0] = cut.Corner(keptEdges[0]);
        return new Polygon(keptEdges, keptCorners);
    }

    private bool HasCornerOn(int side, in HalfPlane half)
    {
        for (var i = 0; i < edges.Length; i++)
        {
            if (SideOfCorner(i, half) == side)
            {
                return true;
            }
        }

        return false;
    }

    private int SideOfCorner(int index, in HalfPlane cut) => cut.SideOf(corners[index], edges[Before(index)], edges[index]);

    private int Before(int index) => (index == 0 ? edges.Length : index) - 1;

    private int After(int index) => index + 1 == edges.Length ? 0 : index + 1;
}
