namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// The Gabber-Galil maps f(x, y) = (x + y, y) and g(x, y) = (x, x + y), modulo 1 (thesis 2.7.3).
/// Each is cut in two where it wraps, which leaves four maps that take half-planes to half-planes with whole coefficients.
/// </summary>
/// <param name="Upwards">True for g.</param>
/// <param name="Wraps">1 for the part where x + y ≥ 1, and otherwise 0.</param>
internal readonly record struct Shear(bool Upwards, int Wraps)
{
    private static readonly Shear[] Parts = [new(false, 0), new(false, 1), new(true, 0), new(true, 1)];

    /// <summary>Whether f or g takes a part of one polygon, of positive area, into the other.</summary>
    public static bool Carries(Polygon from, Polygon to)
    {
        foreach (var part in Parts)
        {
            if (part.Image(from.Box).Grown(BoxIndex.Rounding).Meets(to.Box) && part.Overlaps(from, to))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Boxes that between them hold the images of a box under f and g.</summary>
    public static IEnumerable<Box> Images(Box box) => Parts.Select(part => part.Image(box));

    private Box Image(Box box)
    {
        var (least, most) = (box.Left + box.Bottom - Wraps, box.Right + box.Top - Wraps);
        return Upwards ? box with { Bottom = least, Top = most } : box with { Left = least, Right = most };
    }

    /// <summary>Two convex polygons overlap unless an edge of one has all of the other outside it.</summary>
    private bool Overlaps(Polygon from, Polygon to) => ReachesInside(from, to.Edges, 1) && ReachesInside(to, from.Edges, -1);

    /// <param name="way">1 to pull the edges back through this map, and −1 to push them forwards.</param>
    private bool ReachesInside(Polygon polygon, ReadOnlySpan<HalfPlane> edges, int way)
    {
        foreach (var (a, b, c) in edges)
        {
            var slant = way * (Upwards ? b : a);
            var shifted = c + (slant * Wraps * Site.Side);
            if (!polygon.ReachesInside(Upwards ? new(a + slant, b, shifted) : new(a, b + slant, shifted)))
            {
                return false;
            }
        }

        return true;
    }
}
