using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Protocols.Store;

/// <summary>What a host gives to one overlay's store.</summary>
/// <param name="Copies">How many hosts keep each key; the same on every host.</param>
internal sealed record StoreSettings(int Copies, MemoryBudget Budget, MoveRate Rate)
{
    /// <summary>Null on a host that keeps keys only in memory.</summary>
    public IDisk? Disk { get; init; }

    /// <summary>The overlay's name on the disk.</summary>
    public long Overlay { get; init; }

    /// <summary>The longest that any client retries a write.</summary>
    public TimeSpan LongestDeadline { get; init; } = StoreLimits.LongestDeadline;

    /// <summary>The size of a fill's messages. Reads and writes share their connection, and wait behind one of them at most.</summary>
    public int ChunkBytes { get; init; } = StoreLimits.MessageBytes / 4;

    /// <summary>The most that one move copies. It bounds what a promotion can have to send while its keys wait.</summary>
    public int PortionBytes { get; init; } = 4 * StoreLimits.MessageBytes;

    public PlantedFault Planted { get; init; }
}

/// <summary>Bugs that the fault simulator can switch on, to show that its checks would catch them.</summary>
internal enum PlantedFault
{
    None,
    CountLearnerEarly,
    SkipLeaseWait,
    DropRoundInFlight,
    AcceptOldEpoch,
    SkipSync,
}

/// <summary>How fast one silo sends data to learners, over all its overlays. Thread-safe.</summary>
internal sealed class MoveRate(long bytesPerSecond, TimeProvider time)
{
    public const int DefaultMiB = 12;

    /// <summary>Timers are coarse, so a sender may make up for this much time that it did not use.</summary>
    private static readonly TimeSpan Burst = TimeSpan.FromMilliseconds(50);

    private readonly Lock gate = new();
    private readonly long origin = time.GetTimestamp();
    private TimeSpan busyUntil;

    /// <returns>How long to wait before sending so many bytes.</returns>
    public TimeSpan Reserve(long bytes)
    {
        lock (gate)
        {
            var now = time.GetElapsedTime(origin);
            busyUntil = (busyUntil > now - Burst ? busyUntil : now - Burst) + TimeSpan.FromSeconds((double)bytes / bytesPerSecond);
            return busyUntil > now ? busyUntil - now : TimeSpan.Zero;
        }
    }
}
