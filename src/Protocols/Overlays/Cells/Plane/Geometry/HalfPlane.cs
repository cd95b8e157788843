namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// The points with Ax + By ≤ C, in lattice units. A and B stay within 2²⁶ and C within 2⁵¹,
/// so the determinant of three half-planes fits 128 bits.
/// </summary>
internal readonly record struct HalfPlane(long A, long B, long C)
{
    /// <summary>Rounding moves Ax + By − C by less than 4 anywhere in the square, so a value beyond this has the right sign.</summary>
    private const double Doubt = 64;

    public static HalfPlane Bottom => new(0, -1, 0);

    public static HalfPlane Right => new(1, 0, Site.Side);

    public static HalfPlane Top => new(0, 1, Site.Side);

    public static HalfPlane Left => new(-1, 0, 0);

    /// <summary>The points that are no farther from <paramref name="site"/> than from <paramref name="rival"/>.</summary>
    public static HalfPlane Bisector(Site site, Site rival) =>
        new(2L * (rival.X - site.X), 2L * (rival.Y - site.Y), rival.SquaredDistanceTo(default) - site.SquaredDistanceTo(default));

    /// <summary>Where this boundary crosses the next one anticlockwise round a polygon.</summary>
    public Spot Corner(in HalfPlane next)
    {
        var (x, y, weight) = ExactCorner(next);
        var scale = (double)weight * Site.Side;
        return new Spot((double)x / scale, (double)y / scale);
    }

    /// <summary>
    /// Whether the corner of two other half-planes is inside (−1), on the boundary (0) or outside (1). The answer is exact.
    /// </summary>
    public int SideOf(Spot corner, in HalfPlane first, in HalfPlane second)
    {
        var estimate = Excess(corner);
        if (Math.Abs(estimate) > Doubt)
        {
            return estimate > 0 ? 1 : -1;
        }

        var (x, y, weight) = first.ExactCorner(second);
        return Int128.Sign((A * x) + (B * y) - ((Int128)C * weight));
    }

    /// <summary>Roughly Ax + By − C: negative inside.</summary>
    public double Excess(Spot spot) => (((A * spot.X) + (B * spot.Y)) * Site.Side) - C;

    private (Int128 X, Int128 Y, long Weight) ExactCorner(in HalfPlane next) =>
        (Math.BigMul(C, next.B) - Math.BigMul(next.C, B), Math.BigMul(A, next.C) - Math.BigMul(next.A, C), (A * next.B) - (next.A * B));
}
