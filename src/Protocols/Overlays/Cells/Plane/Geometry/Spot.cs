namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>A point of the unit square in floating point, for measuring and drawing. No link depends on one.</summary>
[GenerateSerializer, Immutable, Alias("overlay.plane.Spot")]
internal readonly record struct Spot(double X, double Y)
{
    /// <summary>The mirror image in the diagonal, with X and Y swapped.</summary>
    public Spot Transposed() => new(Y, X);

    /// <summary>The point that lies this share of the straight way to another.</summary>
    public Spot Towards(Spot other, double share) => new(X + ((other.X - X) * share), Y + ((other.Y - Y) * share));

    public override string ToString() => $"({X:0.########}, {Y:0.########})";
}

/// <summary>The smallest upright rectangle round some points.</summary>
internal readonly record struct Box(double Left, double Bottom, double Right, double Top)
{
    public static Box Around(ReadOnlySpan<Spot> spots)
    {
        var box = new Box(spots[0].X, spots[0].Y, spots[0].X, spots[0].Y);
        foreach (var (x, y) in spots)
        {
            box = new Box(Math.Min(box.Left, x), Math.Min(box.Bottom, y), Math.Max(box.Right, x), Math.Max(box.Top, y));
        }

        return box;
    }

    public Box Grown(double margin) => new(Left - margin, Bottom - margin, Right + margin, Top + margin);

    public bool Meets(Box other) => Left <= other.Right && other.Left <= Right && Bottom <= other.Top && other.Bottom <= Top;
}
