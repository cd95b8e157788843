namespace OrleansOverlay.Grains;

/// <summary>How one silo hosts overlays.</summary>
public sealed class OverlayOptions
{
    /// <summary>What copies are spread over first. Give silos that fail together, as in one rack, the same name.</summary>
    public string Machine { get; set; } = Environment.MachineName;

    /// <summary>The most that this silo spends on copies of keys, over all overlays. Writes past it are refused.</summary>
    public int MemoryBudgetMiB { get; set; } = 1024;

    /// <summary>
    /// How long churn must pause before a timer finishes a staggered rebuild. Raising it keeps two cycles in place for longer.
    /// </summary>
    public TimeSpan IdleBeforeRebuild { get; set; } = TimeSpan.FromMilliseconds(250);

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

        if (IdleBeforeRebuild < TimeSpan.Zero || IdleBeforeRebuild > TimeSpan.FromHours(1))
        {
            yield return $"{nameof(IdleBeforeRebuild)} cannot be {IdleBeforeRebuild}; it runs from 00:00:00 to 01:00:00";
        }
    }
}
