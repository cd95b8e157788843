using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Reports each space's status as gauges, from one silo and no other, so that sums over silos are right. It is thread-safe.
/// </summary>
internal sealed class StoreGauges(LocalSilo silo, LocalStore store, IMeterFactory meters, ILogger<StoreGauges> log)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private readonly ConcurrentDictionary<long, Reading<StoreStatus>> readings = new();

    private IEnumerable<SpaceInfo> Reported => silo is { IsStarted: true, Halted: null, Membership: var membership }
        ? store.Spaces.Where(space => space.Kind != SpaceKind.Keyless && membership.IsHome(silo.Id, space.Name))
        : [];

    public void Participate(ISiloLifecycle observer)
    {
        store.Changed += ForgetDropped;
        observer.KeepFresh(nameof(StoreGauges), Publish(meters.Create(OverlayTelemetry.Name)), Refresh);
    }

    public Task Refresh() => Task.WhenAll(Reported.Select(space => ReadingOf(space).Refresh()));

    public Reading<StoreStatus> ReadingOf(SpaceInfo space) => readings.GetOrAdd(space.Id, _ =>
    {
        var keys = store.Open(space);
        return new Reading<StoreStatus>(async () => await keys.Status(), log);
    });

    private void ForgetDropped()
    {
        foreach (var dropped in readings.Keys.Except(store.Spaces.Select(space => space.Id)))
        {
            readings.TryRemove(dropped, out _);
        }
    }

    private Instrument Publish(Meter meter)
    {
        Gauge("overlay.store.size", "By", "The keys and their values, each counted once", status => status.Bytes);
        Gauge("overlay.store.copies.wanted", "{copy}", "How many silos should hold each key", status => status.CopiesWanted);
        Gauge("overlay.store.copies.held", "{copy}", "The fewest copies that any key has", status => status.CopiesHeld);
        Gauge(
            "overlay.store.copies.missing", "{copy}", "Copies of keys that are wanted and do not exist",
            status => status.MissingCopies);
        Gauge("overlay.store.to_copy", "By", "What is still to be sent to new copies", status => status.BytesToCopy);
        Gauge(
            "overlay.store.refused", "By", "What cannot move for balance, because a silo is short of room",
            status => status.BytesRefused);
        Gauge(
            "overlay.store.lost_ranges", "{range}", "Ranges of keys whose every copy is gone",
            status => status.LostRanges.Length);
        return Gauge("overlay.store.keys", "{key}", "Keys, each counted once", status => status.Keys);

        Instrument Gauge(string name, string unit, string description, Func<StoreStatus, double> read) =>
            meter.CreateObservableGauge(name, () => Measure(read), unit, description);
    }

    private IEnumerable<Measurement<double>> Measure(Func<StoreStatus, double> read) =>
        from space in Reported
        let status = readings.GetValueOrDefault(space.Id)?.Last
        where status is not null
        select new Measurement<double>(read(status), OverlayTelemetry.Named(space.Name));
}
