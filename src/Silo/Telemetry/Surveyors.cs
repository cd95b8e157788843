using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;
using Orleans.Providers;
using Orleans.Storage;

namespace OrleansOverlay.Silo;

/// <summary>
/// Keeps a <see cref="Surveyor"/> at work for each overlay whose steps this silo runs, and reports what they find as gauges.
/// </summary>
internal sealed class Surveyors(
    LocalSilo silo, StatusGauges statuses, OverlayMetrics metrics, IMeterFactory meters, IServiceProvider services, ILogger<Surveyors> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan Glance = TimeSpan.FromMilliseconds(200);

    private readonly ConcurrentDictionary<LocalOverlay, Surveyor> surveyors = new();
    private readonly SemaphoreSlim turn = new(1);
    private readonly Histogram<double> costs = meters.Create(OverlayTelemetry.Name).CreateHistogram(
        "overlay.survey.duration", "s", "What a look at the whole graph cost", tags: null,
        new InstrumentAdvice<double> { HistogramBucketBoundaries = [0.001, 0.01, 0.1, 1, 10] });

    public Surveyor this[LocalOverlay overlay] => surveyors.GetOrAdd(overlay, Hire);

    public void Participate(ISiloLifecycle observer)
    {
        var meter = meters.Create(OverlayTelemetry.Name);
        Gauge("overlay.gap", null, "The spectral gap of the random walk, 1 - lambda 2", survey => survey.Gap);
        Gauge("overlay.degree.max", "{node}", "The most neighbours that a node has", survey => survey.MaxDegree);
        Gauge("overlay.degree.mean", "{node}", "The mean number of neighbours", survey => survey.MeanDegree);
        Gauge("overlay.dex.load.min", "{vertex}", "The fewest vertices that a node owns", survey => survey.MinLoad);
        Gauge("overlay.dex.load.mean", "{vertex}", "The mean number of vertices that a node owns", survey => survey.MeanLoad);
        Gauge(
            "overlay.dex.load.max", "{vertex}", "The most vertices that a node owns, in both cycles of a rebuild",
            survey => survey.MaxLoad);
        metrics.StepEnded += (overlay, step) => this[overlay].NoteStep(step);
        observer.WhileRunning(nameof(Surveyors), Run);

        void Gauge(string name, string? unit, string description, Func<Survey, double?> read) => meter.CreateObservableGauge(
            name,
            () => from overlay in statuses.Led
                  let value = surveyors.GetValueOrDefault(overlay)?.Survey is { } survey ? read(survey) : null
                  where value is not null
                  select new Measurement<double>(value.Value, OverlayMetrics.Named(overlay.Info.Name)),
            unit,
            description);
    }

    public void Dispose() => turn.Dispose();

    private Surveyor Hire(LocalOverlay overlay) => new(
        new Overlay(services.GetRequiredService<OverlayClient>().Link, overlay.Info),
        new History(overlay.Info.Id, services.GetRequiredKeyedService<IGrainStorage>(ProviderConstants.DEFAULT_STORAGE_PROVIDER_NAME)));

    private async Task Run(CancellationToken cancellation)
    {
        Dictionary<object, Task> underWay = [];
        using var timer = new PeriodicTimer(Glance);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            foreach (var done in underWay.Where(work => work.Value.IsCompleted))
            {
                underWay.Remove(done.Key);
            }

            var led = statuses.Led.ToHashSet();
            foreach (var surveyor in led.Select(overlay => this[overlay]))
            {
                Begin(surveyor, surveyor.IsDue, async () =>
                    costs.Record((await surveyor.Look(turn, cancellation)).TotalSeconds, OverlayMetrics.Named(surveyor.Overlay.Name)));
                Begin(surveyor.History, surveyor.History.IsDue, surveyor.History.Save);
            }

            foreach (var (overlay, surveyor) in
                surveyors.Where(pair => !led.Contains(pair.Key) && !underWay.ContainsKey(pair.Value.History)))
            {
                surveyors.TryRemove(overlay, out _);
                Begin(surveyor.History, silo.Catalog.Find(overlay.Info.Id.Incarnation) is null, surveyor.History.Discard);
            }
        }

        void Begin(object worker, bool isDue, Func<Task> work)
        {
            if (isDue && !underWay.ContainsKey(worker))
            {
                underWay[worker] = Try(work);
            }
        }
    }

    private async Task Try(Func<Task> work)
    {
        try
        {
            await work();
        }
        catch (Exception error)
        {
            log.WillRetry("Surveying an overlay", error);
        }
    }
}
