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
    /// Orleans casts no vote against a silo until its open connections have been silent for the longest time that its probes could take
    /// (<see cref="ClusterMembershipOptions.EnableConnectionLivenessCheck"/>). Half as much again covers the votes and the failover.
    /// </summary>
    public static TimeSpan DeadlineFor(ClusterMembershipOptions membership)
    {
        var needed = 1.5 * membership.NumMissedProbesLimit * membership.MaxProbeTimeout;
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
