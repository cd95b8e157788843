namespace OrleansOverlay.Protocols;

/// <summary>
/// The positions from <paramref name="Start"/> up to, but not including, <paramref name="End"/>. It is never empty and never wraps.
/// </summary>
/// <param name="End">Null for the end of the key space.</param>
[GenerateSerializer, Immutable, Alias("overlay.KeyRange")]
public readonly record struct KeyRange(Position Start, Position? End)
{
    /// <summary>The whole key space.</summary>
    public static KeyRange All => new(Position.First, null);

    /// <summary>An arc of the ring of points, as one range or two. Equal ends mean the whole ring.</summary>
    public static KeyRange[] Arc(ulong start, ulong end) =>
        start == end ? [All]
        : start < end ? [new(new(start), new Position(end))]
        : end == 0 ? [new(new(start), null)]
        : [new(Position.First, new Position(end)), new(new(start), null)];

    /// <summary>Whether a position is at or after the start, and before the end.</summary>
    public bool Contains(Position position) => Start <= position && (End is not { } end || position < end);

    public override string ToString() => $"[{Start}, {End?.ToString() ?? "end"})";
}
