namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The clock that deadlines follow, in Unix milliseconds. It starts from the running cluster's, or from the wall clock if there is none.
/// Then it advances with monotonic time and slews towards the wall clock, so a wall clock that is stepped deletes no key early.
/// </summary>
internal sealed class SteadyClock(TimeProvider time)
{
    private const double MaxSlew = 0.01;

    private double now = time.UnixMilliseconds();
    private long read = time.GetTimestamp();

    public bool IsSet { get; private set; }

    public long Now
    {
        get
        {
            var timestamp = time.GetTimestamp();
            var elapsed = time.GetElapsedTime(read, timestamp).TotalMilliseconds;
            var behind = (time.GetUtcNow() - DateTimeOffset.UnixEpoch).TotalMilliseconds - now - elapsed;
            now += elapsed + Math.Clamp(behind, -elapsed * MaxSlew, elapsed * MaxSlew);
            read = timestamp;
            return (long)now;
        }
    }

    /// <summary>Sets it, once.</summary>
    /// <param name="cluster">The clock of the silos that are running; null if none is.</param>
    public void Adopt(long? cluster)
    {
        if (!IsSet)
        {
            (now, read, IsSet) = (cluster ?? time.UnixMilliseconds(), time.GetTimestamp(), true);
        }
    }
}
