namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// A point of the unit square on a lattice of 2²⁴ by 2²⁴: a Voronoi generator, or the place of a key.
/// Whole coordinates let every predicate be decided exactly.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.plane.Site")]
internal readonly record struct Site(int X, int Y)
{
    public const int Bits = 24;
    public const int Side = 1 << Bits;

    public static Site Random(Random random) => new(random.Next(Side), random.Next(Side));

    public static Site At(Spot spot) => new(ToLattice(spot.X), ToLattice(spot.Y));

    public Spot ToSpot() => new((double)X / Side, (double)Y / Side);

    /// <summary>Which square holds this site when the unit square is cut into equal ones.</summary>
    public (long Column, long Row) SquareAmong(long squaresOnASide) => ((X * squaresOnASide) >> Bits, (Y * squaresOnASide) >> Bits);

    public long SquaredDistanceTo(Site other) => ((long)(X - other.X) * (X - other.X)) + ((long)(Y - other.Y) * (Y - other.Y));

    /// <summary>A strict order, in which ties go as they would if the target lay a hair to the right, and by far less above.</summary>
    public bool IsNearer(Site target, Site than)
    {
        var (mine, theirs) = (SquaredDistanceTo(target), than.SquaredDistanceTo(target));
        return mine != theirs ? mine < theirs : WinsTiesWith(than);
    }

    public bool WinsTiesWith(Site other) => X != other.X ? X > other.X : Y > other.Y;

    public override string ToString() => ToSpot().ToString();

    private static int ToLattice(double coordinate) => (int)Math.Clamp(coordinate * Side, 0, Side - 1);
}
