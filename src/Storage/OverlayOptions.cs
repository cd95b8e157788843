namespace OrleansOverlay.Grains;

/// <summary>How one silo hosts overlays. <c>AddOverlay</c> reads them from the configuration's <c>Overlay</c> section.</summary>
public sealed class OverlayOptions
{
    internal static readonly TimeSpan LongestStoreDeadline = TimeSpan.FromMinutes(10);

    /// <summary>What copies are spread over first. Give silos that fail together, as in one rack, the same name.</summary>
    public string Machine { get; set; } = Environment.MachineName;

    /// <summary>The most that this silo spends on keys, deadlines and watches, over all overlays. Past it they are refused.</summary>
    public int MemoryBudgetMiB { get; set; } = 1024;

    /// <summary>The part of that budget which caches may take together. Past it they evict their oldest entries.</summary>
    public double CacheShare { get; set; } = MemoryBudget.DefaultCacheShare;

    /// <summary>
    /// How many silos with empty data folders must meet to found a cluster. Set it to 0 once the cluster exists: then a silo that has
    /// lost its folder can never start a new, blank one, even under a membership table that remembers nothing.
    /// </summary>
    public int Founders { get; set; } = 1;

    /// <summary>
    /// How many MiB a second this silo sends to new copies, over all overlays. Raising it restores copies sooner, and leaves less for
    /// reads and writes meanwhile. A drain is not held to it.
    /// </summary>
    public int MoveRateMiB { get; set; } = MoveRate.DefaultMiB;

    /// <summary>
    /// How long clients retry an operation on keys. It must outlast the declaration of a frozen silo's death, so by default it is three
    /// times what the membership's probes take, and at least 15 s. Raising it keeps receipts for longer. Give every silo the same.
    /// </summary>
    public TimeSpan? StoreDeadline { get; set; }

    /// <summary>
    /// How long churn must pause before a timer finishes a staggered rebuild. Raising it keeps two cycles in place for longer.
    /// </summary>
    public TimeSpan IdleBeforeRebuild { get; set; } = TimeSpan.FromMilliseconds(250);

    /// <summary>
    /// A folder of this silo's own, in which it syncs every write before acknowledging it, so that the cluster's data outlives a full
    /// stop. It is made if it is not there. Null or empty keeps everything in memory alone. Give one to every silo or to none.
    /// </summary>
    public string? DataDirectory { get; set; }

    /// <summary>
    /// How long two silos may fail to reach each other, while a third reaches both, before one of them stops its process.
    /// Raising it lets a short fault pass without a restart, and prolongs the stall of a long one.
    /// </summary>
    public TimeSpan BrokenLinkTimeout { get; set; } = TimeSpan.FromSeconds(8);

    internal IEnumerable<string> Faults()
    {
        if (string.IsNullOrWhiteSpace(Machine))
        {
            yield return $"{nameof(Machine)} cannot be empty";
        }

        if (MemoryBudgetMiB < 1)
        {
            yield return $"{nameof(MemoryBudgetMiB)} cannot be {MemoryBudgetMiB}; the least is 1";
        }

        if (CacheShare is not (> 0 and <= 1))
        {
            yield return $"{nameof(CacheShare)} cannot be {CacheShare}; it is above 0 and at most 1";
        }

        if (Founders < 0)
        {
            yield return $"{nameof(Founders)} cannot be {Founders}; the least is 0";
        }

        if (MoveRateMiB < 1)
        {
            yield return $"{nameof(MoveRateMiB)} cannot be {MoveRateMiB}; the least is 1";
        }

        if (StoreDeadline < TimeSpan.FromSeconds(1) || StoreDeadline > LongestStoreDeadline)
        {
            yield return $"{nameof(StoreDeadline)} cannot be {StoreDeadline}; it runs from 00:00:01 to {LongestStoreDeadline}";
        }

        if (BrokenLinkTimeout < TimeSpan.FromSeconds(2))
        {
            yield return $"{nameof(BrokenLinkTimeout)} cannot be {BrokenLinkTimeout}; the least is 00:00:02";
        }

        if (IdleBeforeRebuild < TimeSpan.Zero || IdleBeforeRebuild > TimeSpan.FromHours(1))
        {
            yield return $"{nameof(IdleBeforeRebuild)} cannot be {IdleBeforeRebuild}; it runs from 00:00:00 to 01:00:00";
        }
    }
}
