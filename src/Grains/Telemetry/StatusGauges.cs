using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Reports each overlay's status as gauges, from the silo that runs its steps and from no other, so that sums over silos are right.
/// A collector cannot wait for a call, so the status is read ahead of it. It is thread-safe.
/// </summary>
internal sealed class StatusGauges(LocalSilo silo, IServiceProvider services, IMeterFactory meters, ILogger<StatusGauges> log)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(2);

    /// <summary>Callers within this time of each other share one reading.</summary>
    private static readonly TimeSpan Freshness = TimeSpan.FromMilliseconds(200);

    /// <summary>A silo that has just died holds a reading up. The last one stands meanwhile.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(1);

    private readonly ConditionalWeakTable<LocalOverlay, Reading> readings = [];

    /// <summary>The overlays whose steps this silo runs.</summary>
    public IEnumerable<LocalOverlay> Led => silo is { IsStarted: true, Halted: null, Membership: var membership }
        ? silo.Catalog.Overlays.Where(overlay => membership.IsSequencer(silo.Id, overlay.Info.Name))
        : [];

    private OverlayClient Client => field ??= services.GetRequiredService<OverlayClient>();

    public void Participate(ISiloLifecycle observer)
    {
        var nodes = Publish(meters.Create(OverlayTelemetry.Name));
        observer.WhileRunning(nameof(StatusGauges), async cancellation =>
        {
            using var timer = new PeriodicTimer(Period);
            while (await timer.WaitForNextTickAsync(cancellation))
            {
                if (nodes.Enabled)
                {
                    await Refresh();
                }
            }
        });
    }

    public Task Refresh() => Task.WhenAll(Led.Select(Read));

    /// <returns>Null until the first reading has come.</returns>
    public async Task<OverlayStatus?> Read(LocalOverlay overlay)
    {
        var reading = readings.GetValue(overlay, _ => new Reading(new Overlay(Client.Link, overlay.Info)));
        Task pending;
        lock (reading)
        {
            var isStale = reading.Pending.IsCompleted && Stopwatch.GetElapsedTime(reading.Taken) > Freshness;
            pending = reading.Pending = isStale ? Task.Run(() => Take(reading)) : reading.Pending;
        }

        await pending.WaitAsync(LongestWait).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        return reading.Status;
    }

    private async Task Take(Reading reading)
    {
        try
        {
            reading.Status = await reading.Overlay.Status();
        }
        catch (OverlayException refusal)
        {
            reading.Status = null;
            log.WillRetry("Reading an overlay's status", refusal);
        }

        reading.Taken = Stopwatch.GetTimestamp();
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
        Gauge("overlay.store.keys", "{key}", "Keys, each counted once", status => status.Store?.Keys);
        Gauge("overlay.store.size", "By", "The keys and their values, each counted once", status => status.Store?.Bytes);
        Gauge("overlay.store.copies.wanted", "{copy}", "How many silos should hold each key", status => status.Store?.CopiesWanted);
        Gauge("overlay.store.copies.held", "{copy}", "The fewest copies that any key has", status => status.Store?.CopiesHeld);
        Gauge(
            "overlay.store.copies.missing", "{copy}", "Copies of keys that are wanted and do not exist",
            status => status.Store?.MissingCopies);
        Gauge("overlay.store.to_copy", "By", "What is still to be sent to new copies", status => status.Store?.BytesToCopy);
        Gauge(
            "overlay.store.refused", "By", "What cannot move for balance, because a silo is short of room",
            status => status.Store?.BytesRefused);
        Gauge("overlay.waiting_for", "{silo}", "Silos whose data folders are needed", status => status.WaitingFor.Count);
        Gauge("overlay.store.lost_ranges", "{range}", "Ranges of keys whose every copy is gone", status => status.Store?.LostRanges.Length);
        meter.CreateObservableGauge("overlay.silo.nodes", () => Statuses().SelectMany(NodesBySilo), "{node}", "Nodes on each silo");
        return Gauge("overlay.nodes", "{node}", "The overlay's size, n", status => status.Nodes);

        static IEnumerable<Measurement<int>> NodesBySilo(OverlayStatus status) => status.Silos.DistinctBy(share => share.Name).Select(
            share => new Measurement<int>(share.Nodes, OverlayMetrics.Named(status.Overlay.Name), new("overlay.silo.name", share.Name)));

        Instrument Gauge(string name, string? unit, string description, Func<OverlayStatus, double?> read) =>
            meter.CreateObservableGauge(name, () => Measure(read), unit, description);

        void Total(string name, string unit, string description, Func<OverlayStatus, double?> read) =>
            meter.CreateObservableCounter(name, () => Measure(read), unit, description);

        void Dex(string name, string gauge, string? unit, string description) =>
            Gauge($"overlay.dex.{name}", unit, description, status => status.Gauges.TryGetValue(gauge, out var value) ? value : null);
    }

    private IEnumerable<OverlayStatus> Statuses() =>
        Led.Select(overlay => readings.TryGetValue(overlay, out var reading) ? reading.Status : null).OfType<OverlayStatus>();

    private IEnumerable<Measurement<double>> Measure(Func<OverlayStatus, double?> read) =>
        from status in Statuses()
        let value = read(status)
        where value is not null
        select new Measurement<double>(value.Value, OverlayMetrics.Named(status.Overlay.Name));

    private sealed class Reading(Overlay overlay)
    {
        public Overlay Overlay => overlay;

        public OverlayStatus? Status { get; set; }

        public Task Pending { get; set; } = Task.CompletedTask;

        public long Taken { get; set; }
    }
}
