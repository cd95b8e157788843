namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Searches sorted positions. Hashed points are uniform, so it starts where the point should lie, and gallops from there. That touches
/// one or two cache lines where a binary search touches five, and takes at most twice as many steps when the guess is worthless.
/// </summary>
internal static class PositionSearch
{
    /// <param name="lowest">No point is below this, nor above <paramref name="highest"/>.</param>
    /// <returns>The last index at or before the position; −1 if there is none.</returns>
    public static int Floor(ReadOnlySpan<Position> sorted, Position position, ulong lowest, ulong highest)
    {
        // The answer is at least low, and below high.
        var (low, high) = (-1, sorted.Length);
        var probe = Guess(sorted.Length, position, lowest, highest);
        for (var stride = highest > lowest ? 1 : high; probe > low && probe < high; stride *= 2)
        {
            (low, high, probe) = IsAtOrBefore(sorted[probe], position) ? (probe, high, probe + stride) : (low, probe, probe - stride);
        }

        while (high - low > 1)
        {
            probe = (low + high) >> 1;
            (low, high) = IsAtOrBefore(sorted[probe], position) ? (probe, high) : (low, probe);
        }

        return low;
    }

    /// <returns>Where the position would lie among so many evenly spread ones; −1 among none.</returns>
    private static int Guess(int count, Position position, ulong lowest, ulong highest)
    {
        var share = highest > lowest
            ? (double)(long)((Math.Max(position.Point, lowest) - lowest) >> 2) / (long)(((highest - lowest) >> 2) + 1)
            : 0.5;
        return Math.Min((int)(share * count), count - 1);
    }

    private static bool IsAtOrBefore(in Position one, in Position other) =>
        one.Point != other.Point ? one.Point < other.Point : one.Key == other.Key || string.CompareOrdinal(one.Key, other.Key) < 0;
}
