using System.Diagnostics.Metrics;

namespace OrleansOverlay.Grains;

/// <summary>What every silo reports of itself, and of the membership as it sees it.</summary>
internal sealed class SiloGauges(LocalSilo silo, IMeterFactory meters) : ILifecycleParticipant<ISiloLifecycle>
{
    private const int MaxLost = 4;

    private long deaths;

    /// <summary>The names of the last few silos that died.</summary>
    public string[] Lost { get; private set; } = [];

    public void Participate(ISiloLifecycle observer)
    {
        var meter = meters.Create(OverlayTelemetry.Name);
        meter.CreateObservableGauge("overlay.silos", () => silo.IsStarted ? silo.Membership.Silos.Length : 0, "{silo}", "Active silos");
        meter.CreateObservableCounter(
            "overlay.silo.deaths", () => Volatile.Read(ref deaths), "{silo}", "Silos declared dead since this one started");
        meter.CreateObservableGauge(
            "overlay.silo.halted", () => silo.Halted is null ? 0 : 1, null, "1 if it cannot trust the membership, and serves nothing");
        meter.CreateObservableGauge("overlay.store.memory.usage", () => silo.Budget.Used, "By", "What this silo spends on copies of keys");
        meter.CreateObservableGauge("overlay.store.memory.limit", () => silo.Budget.Limit, "By", "The usage past which writes are refused");
        meter.CreateObservableCounter("overlay.disk.syncs", () => silo.Folder?.Syncs ?? 0, "{sync}", "Syncs of the data folder");
        meter.CreateObservableGauge("overlay.disk.full", () => silo.Disk is { IsFull: true } ? 1 : 0, null, "1 if its disk is full");
        observer.WhileRunning(nameof(SiloGauges), CountDeaths);
    }

    // A silo that is stopped passes through other states on its way out.
    private async Task CountDeaths(CancellationToken cancellation)
    {
        HashSet<SiloAddress> active = [];
        await foreach (var snapshot in silo.Cluster.MembershipUpdates.WithCancellation(cancellation))
        {
            var members = snapshot.Members.Values.ToList();
            var died = members.Where(member => member.Status == SiloStatus.Dead && active.Contains(member.SiloAddress))
                .Where(member => silo.View.IsHost(member.SiloAddress)).Select(member => member.Name).ToList();
            Interlocked.Add(ref deaths, died.Count);
            Lost = [.. Lost.Union(died).TakeLast(MaxLost)];
            active = [.. members.Where(member => member.Status == SiloStatus.Active).Select(member => member.SiloAddress)];
        }
    }
}
