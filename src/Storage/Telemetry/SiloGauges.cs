using System.Diagnostics.Metrics;

namespace OrleansOverlay.Grains;

/// <summary>What every silo reports of itself, and of the membership as it sees it.</summary>
internal sealed class SiloGauges(LocalSilo silo, TableGuard table, DownSilos down, IMeterFactory meters)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private long deaths;

    public void Participate(ISiloLifecycle observer)
    {
        var meter = meters.Create(OverlayTelemetry.Name);
        meter.CreateObservableGauge("overlay.silos", () => silo.IsStarted ? silo.Membership.Silos.Length : 0, "{silo}", "Active silos");
        meter.CreateObservableGauge(
            "overlay.silos.down", () => down.Names.Length, "{silo}", "Dead silos, neither back nor replaced");
        meter.CreateObservableGauge(
            "overlay.membership.reachable", () => table.IsReachable ? 1 : 0, null, "1 if the membership table answers");
        meter.CreateObservableGauge(
            "overlay.store.waiting", () => silo.Store.Obstacle is null ? 0 : 1, null, "1 while it waits for others");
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
            var died = members.Where(member => member.Status == SiloStatus.Dead && active.Contains(member.SiloAddress));
            Interlocked.Add(ref deaths, died.Count(member => silo.View.IsHost(member.SiloAddress)));
            active = [.. members.Where(member => member.Status == SiloStatus.Active).Select(member => member.SiloAddress)];
        }
    }
}
