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

    private bool Overlaps(Polygon from, Polygon to)
    {
        var rest = from;
        foreach (var edge in to.Edges)
        {
            rest = rest.Clip(Preimage(edge));
            if (rest is null)
            {
                return false;
            }
        }

        return true;
    }

    private HalfPlane Preimage(HalfPlane edge) => Upwards
        ? new(edge.A + edge.B, edge.B, edge.C + (edge.B * Wraps * Site.Side))
        : new(edge.A, edge.A + edge.B, edge.C + (edge.A * Wraps * Site.Side));
}
