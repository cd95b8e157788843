using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace OrleansOverlay.Grains;

/// <summary>What the stores on one silo share. It is thread-safe.</summary>
internal sealed class StoreResources(LocalSilo silo, IOptions<ClusterMembershipOptions> membership)
{
    private readonly MoveRate rate = new((long)silo.Options.MoveRateMiB << 20, TimeProvider.System);

    /// <summary>How long this cluster's clients retry an operation.</summary>
    public TimeSpan Deadline { get; } = silo.Options.StoreDeadline ?? DeadlineFor(membership.Value);

    /// <summary>
    /// A frozen silo is declared dead after its missed probes, the wait for the first of them, and the votes. Three times that leaves
    /// room for a second death, or for the probes that Orleans stretches on a silo that is itself slow.
    /// </summary>
    public static TimeSpan DeadlineFor(ClusterMembershipOptions membership)
    {
        var needed = 3 * (membership.NumMissedProbesLimit + 1) * membership.ProbeTimeout;
        return TimeSpan.FromTicks(
            Math.Clamp(needed.Ticks, new StoreClientOptions().Deadline.Ticks, OverlayOptions.LongestStoreDeadline.Ticks));
    }

    public StoreSettings For(OverlayInfo overlay) => new(overlay.Copies, silo.Budget, rate)
    {
        Disk = silo.Disk,
        Overlay = overlay.Id.Incarnation,
        LongestDeadline = Deadline > StoreLimits.LongestDeadline ? Deadline : StoreLimits.LongestDeadline,
    };
}
