namespace OrleansOverlay.Protocols.Store;

/// <summary>The keys of one host that expire, in the order in which they do. Times are Unix milliseconds, and 0 is never.</summary>
internal sealed class Deadlines(TimeProvider time)
{
    private readonly SortedSet<(long At, Position Position)> all = [];

    /// <summary>Raised when there is a deadline again, after there was none.</summary>
    public event Action? Began;

    public bool IsEmpty => all.Count == 0;

    public bool AnyHasPassed => !IsEmpty && HasPassed(all.Min.At);

    public long Now => time.GetUtcNow().ToUnixTimeMilliseconds();

    /// <summary>Rounds up, so that no key goes early.</summary>
    public static long Milliseconds(TimeSpan length) => (length.Ticks + TimeSpan.TicksPerMillisecond - 1) / TimeSpan.TicksPerMillisecond;

    public bool HasPassed(long deadline) => deadline != 0 && deadline <= Now;

    /// <summary>Fixes the deadline that a put asks for.</summary>
    public long Of(in Operation put) => put.TtlMilliseconds > 0 ? Now + 1 + put.TtlMilliseconds : put.ExpiresAt;

    public void Change(Position position, long before, long after)
    {
        if (before != 0)
        {
            all.Remove((before, position));
        }

        if (after != 0 && all.Add((after, position)) && all.Count == 1)
        {
            Began?.Invoke();
        }
    }

    /// <summary>The first few from some place on that are due by a time.</summary>
    public List<(long At, Position Position)> Due((long At, Position Position) from, long by, int most) =>
        [.. all.GetViewBetween(from, (by + 1, Position.First)).Take(most)];
}
