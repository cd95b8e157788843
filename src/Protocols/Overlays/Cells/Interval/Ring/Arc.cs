namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A stretch of the ring [0, 1), in units of 2⁻⁶⁴. It is never empty, and may wrap.</summary>
/// <param name="Span">One less than its length, so that the whole ring fits.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.Arc")]
internal readonly record struct Arc(ulong Start, ulong Span)
{
    public const double Ring = 18446744073709551616.0;

    /// <summary>The first point past the arc.</summary>
    public ulong End => Start + Span + 1;

    public ulong Middle => Start + (Span / 2) + (Span & 1);

    /// <summary>As a share of the ring.</summary>
    public double Length => (Span + 1.0) / Ring;

    public bool IsWhole => Span == ulong.MaxValue;

    /// <summary>⌈log₂ (1/length)⌉: a node's estimate of log n, and the depth of a region in the decomposition tree.</summary>
    public int Level => IsWhole ? 0 : (int)ulong.LeadingZeroCount(Span + 1) + 1;

    /// <summary>Equal ends mean the whole ring.</summary>
    public static Arc Between(ulong start, ulong end) => new(start, end - start - 1);

    public static Arc At(ulong point) => new(point, 0);

    /// <summary>The aligned region of length 2^-level that holds a point.</summary>
    public static Arc Region(ulong point, int level)
    {
        var span = level >= 64 ? 0 : ulong.MaxValue >> level;
        return new(point & ~span, span);
    }

    public bool Contains(ulong point) => point - Start <= Span;

    public bool Contains(Arc other) => IsWhole || (Contains(other.Start) && other.Span <= Span - (other.Start - Start));

    /// <summary>How far a point outside the arc is from it, the shorter way round.</summary>
    public ulong DistanceTo(ulong point) => Math.Min(Start - point, point - End + 1);

    public bool Meets(Arc other) => Contains(other.Start) || other.Contains(Start);

    public Arc Shifted(ulong by) => new(Start + by, Span);

    /// <summary>With one more point at each end, so that it meets the arcs next to it.</summary>
    public Arc Widened() => new(Start - 1, Math.Min(Span, ulong.MaxValue - 2) + 2);

    /// <summary>The image under y ↦ factor·y mod 1.</summary>
    public Arc Times(uint factor) =>
        new(Start * factor, Math.BigMul(Span, factor, out var low) > 0 ? ulong.MaxValue : low + Math.Min(factor - 1, ~low));

    public override string ToString() => $"[{Start:x16}, {End:x16})";
}
