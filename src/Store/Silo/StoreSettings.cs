using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Protocols.Store;

/// <summary>What a silo gives to its store.</summary>
internal sealed record StoreSettings(HostId Host, SiloIdentity Identity, MemoryBudget Budget, MoveRate Rate)
{
    /// <summary>Null on a silo that keeps keys only in memory.</summary>
    public IDisk? Disk { get; init; }

    /// <summary>Null unless the disk still has the tables of format 1.</summary>
    public IOldFolder? OldFolder { get; init; }

    /// <summary>Reads the membership table, and says whether it lists this silo as alive.</summary>
    public required Func<Task<bool>> IsListed { get; init; }

    /// <summary>The dead silos that the membership table shows to have held the store's table in a data folder.</summary>
    public required Func<Task<SiloIdentity[]>> FormerSilos { get; init; }

    /// <summary>How many silos with empty folders must meet to found a cluster; 0 if none may.</summary>
    public int Founders { get; init; } = 1;

    /// <summary>The longest that any client retries a write.</summary>
    public TimeSpan LongestDeadline { get; init; } = StoreLimits.LongestDeadline;

    /// <summary>How many partitions a new space gets.</summary>
    public int Partitions { get; init; } = Partitioning.DefaultCount;

    /// <summary>The size of a snapshot's messages. Reads and writes share their connection, and wait behind one of them at most.</summary>
    public int ChunkBytes { get; init; } = StoreLimits.MessageBytes / 4;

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
    OneCopyIsEnough,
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
