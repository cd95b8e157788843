namespace OrleansOverlay.Silo;

/// <summary>
/// The wall clock, except that it never goes back: after a step back it runs on at the pace of monotonic time. Orleans'
/// timers wait until the clock shows their due time, so a step back by an hour would stop every probe for an hour. It
/// is thread-safe.
/// </summary>
internal sealed class ForwardClock : TimeProvider
{
    private readonly Lock gate = new();
    private DateTimeOffset anchor = System.GetUtcNow();
    private long anchoredAt = System.GetTimestamp();

    public override DateTimeOffset GetUtcNow()
    {
        lock (gate)
        {
            var wall = System.GetUtcNow();
            var steady = anchor + GetElapsedTime(anchoredAt);
            if (wall <= steady)
            {
                return steady;
            }

            (anchor, anchoredAt) = (wall, GetTimestamp());
            return wall;
        }
    }
}
