namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Says how long a step should wait for more changes. Under steady churn, changes that come close together then share a step and its
/// commit. A lone caller never waits, and callers who each wait for their last answer only rarely, since no more would come.
/// </summary>
internal sealed class Gathering(TimeProvider time)
{
    /// <summary>The longest that a step waits, from the end of the one before.</summary>
    public static readonly TimeSpan Window = TimeSpan.FromMilliseconds(50);

    /// <summary>This many changes are worth a step at once.</summary>
    public const int Enough = 64;

    /// <summary>After this many waits in a row that brought nothing, there is none for a while.</summary>
    private const int MostMisses = 3;

    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(2);

    private long? lastArrival, lastOverlap, lastMiss;
    private int misses;
    private bool hasWaited;

    /// <param name="overlaps">Whether another request has no answer yet, which shows that there are several callers.</param>
    public void Arrived(bool overlaps)
    {
        lastArrival = time.GetTimestamp();
        lastOverlap = overlaps ? lastArrival : lastOverlap;
    }

    /// <returns>Null if the step should begin now.</returns>
    public TimeSpan? Wait(long lastStepEnded)
    {
        var left = Window - time.GetElapsedTime(lastStepEnded);
        var isResting = misses >= MostMisses && IsWithin(lastMiss, Memory);
        if (left >= TimeSpan.FromMilliseconds(1) && IsWithin(lastOverlap, Memory) && !isResting)
        {
            hasWaited = true;
            return left;
        }

        if (hasWaited)
        {
            // Callers who were only waiting for the last step are back early in the window.
            (misses, lastMiss) = IsWithin(lastArrival, 0.75 * Window) ? (0, null) : (misses + 1, (long?)time.GetTimestamp());
        }

        hasWaited = false;
        return null;
    }

    private bool IsWithin(long? moment, TimeSpan age) => moment is { } then && time.GetElapsedTime(then) < age;
}
