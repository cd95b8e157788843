using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Reports each overlay's status as gauges, from the silo that runs its steps and from no other, so that sums over silos are right.
/// It is thread-safe.
/// </summary>
internal sealed class StatusGauges(
    OverlaySilo silo, StoreGauges stores, IServiceProvider services, IMeterFactory meters, ILogger<StatusGauges> log)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private readonly ConditionalWeakTable<LocalOverlay, Reading<OverlayStatus>> readings = [];

    /// <summary>The overlays whose steps this silo runs.</summary>
    public IEnumerable<LocalOverlay> Led => silo is { IsStarted: true, Halted: null, Membership: var membership }
        ? silo.Catalog.Overlays.Where(overlay => membership.IsSequencer(silo.Id, overlay.Info.Name))
        : [];

    private OverlayClient Client => field ??= services.GetRequiredService<OverlayClient>();

    public void Participate(ISiloLifecycle observer) =>
        observer.KeepFresh(nameof(StatusGauges), Publish(meters.Create(OverlayTelemetry.Name)), Refresh);

    /// <summary>Refreshes the store's gauges too.</summary>
    public Task Refresh() => Task.WhenAll([stores.Refresh(), .. Led.Select(Read)]);

    /// <returns>Null until the first reading has come.</returns>
    public Task<OverlayStatus?> Read(LocalOverlay overlay) =>
        readings.GetValue(overlay, _ => new Reading<OverlayStatus>(() => Take(overlay), log)).Refresh();

    // The store's status looks at every partition, so the two sets of gauges share one reading of it.
    private async Task<OverlayStatus?> Take(LocalOverlay overlay)
    {
        var status = await new Overlay(Client.Link, overlay.Info).NodeStatus(CancellationToken.None);
        if (!overlay.Protocol.HasKeySpace)
        {
            return status;
        }

        var store = await stores.ReadingOf(overlay.Info.ToSpace(overlay.Protocol)).Fresh();
        return store is null ? null : status with { Store = store };
    }

    private Instrument Publish(Meter meter)
    {
        Gauge("overlay.settled", null, "1 when repairs and rebuilds are over and no key is lost", status => status.Settled ? 1 : 0);
        Gauge(
            "overlay.repairing", null, "1 while a silo's death, arrival or drain is being dealt with",
            status => status is { Repairing: true } or { Store.Settled: false } ? 1 : 0);
        Total("overlay.steps", "{step}", "Steps since the overlay was made", status => status.Totals.Steps);
        Total("overlay.censuses", "{census}", "Repairs that had to ask every silo", status => status.Totals.Censuses);
        Total("overlay.healings", "{healing}", "Deaths of silos that the overlay has healed", status => status.Healings.Count);
        Total("overlay.heal.nodes_lost", "{node}", "Nodes that ran on silos that died", status => status.Healings.NodesLost);
        Total("overlay.heal.vertices_rehomed", "{vertex}", "Their vertices, taken over", status => status.Healings.VerticesRehomed);
        Dex("p", "p", "{vertex}", "The size of the p-cycle");
        Dex("next_p", "next_p", "{vertex}", "The size of the cycle being built; 0 at rest");
        Dex("spare", "spare", "{node}", "Nodes that can give a vertex away");
        Dex("low", "low", "{node}", "Nodes that can take a vertex");
        Dex("threshold", "threshold", "{node}", "A rebuild starts when Spare or Low falls below this");
        Dex("rebuild.phase", "rebuild_phase", null, "0 at rest, 1 while the new cycle is built, 2 while the old one is dropped");
        Dex("rebuild.progress", "rebuild_progress", null, "How much of the rebuild is done, from 0 to 1");
        Gauge("overlay.waiting_for", "{silo}", "Silos whose data folders are needed", status => status.WaitingFor.Count);
        meter.CreateObservableGauge(
            "overlay.silo.nodes", () => Statuses().Where(status => !status.IsUncounted).SelectMany(NodesBySilo), "{node}",
            "Nodes on each silo");
        return Gauge("overlay.nodes", "{node}", "The overlay's size, n", status => status.IsUncounted ? null : status.Nodes);

        static IEnumerable<Measurement<int>> NodesBySilo(OverlayStatus status) => status.Silos.DistinctBy(share => share.Name).Select(
            share => new Measurement<int>(share.Nodes, OverlayTelemetry.Named(status.Overlay.Name), new("overlay.silo.name", share.Name)));

        Instrument Gauge(string name, string? unit, string description, Func<OverlayStatus, double?> read) =>
            meter.CreateObservableGauge(name, () => Measure(read), unit, description);

        // A total that fell to 0 and came back would count a second time.
        void Total(string name, string unit, string description, Func<OverlayStatus, double?> read) =>
            meter.CreateObservableCounter(name, () => Measure(status => status.IsUncounted ? null : read(status)), unit, description);

        void Dex(string name, string gauge, string? unit, string description) =>
            Gauge($"overlay.dex.{name}", unit, description, status => status.Gauges.TryGetValue(gauge, out var value) ? value : null);
    }

    private IEnumerable<OverlayStatus> Statuses() =>
        Led.Select(overlay => readings.TryGetValue(overlay, out var reading) ? reading.Last : null).OfType<OverlayStatus>();

    private IEnumerable<Measurement<double>> Measure(Func<OverlayStatus, double?> read) =>
        from status in Statuses()
        let value = read(status)
        where value is not null
        select new Measurement<double>(value.Value, OverlayTelemetry.Named(status.Overlay.Name));
}
