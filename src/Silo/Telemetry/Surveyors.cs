using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Silo;

/// <summary>
/// Keeps a <see cref="Surveyor"/> at work for each overlay whose steps this silo runs, and reports what they find as gauges.
/// </summary>
internal sealed class Surveyors(
    StatusGauges statuses, OverlayMetrics metrics, Histories histories, IMeterFactory meters, ILogger<Surveyors> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan Glance = TimeSpan.FromMilliseconds(200);

    private readonly ConcurrentDictionary<LocalOverlay, Surveyor> surveyors = new();
    private readonly SemaphoreSlim turn = new(1);
    private readonly Histogram<double> costs = meters.Create(OverlayTelemetry.Name).CreateHistogram(
        "overlay.survey.duration", "s", "What a look at the whole graph cost", tags: null,
        new InstrumentAdvice<double> { HistogramBucketBoundaries = [0.001, 0.01, 0.1, 1, 10] });

    public Surveyor this[LocalOverlay overlay] => surveyors.GetOrAdd(overlay, _ => new(overlay, histories[overlay.Info.Id]));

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
                  select new Measurement<double>(value.Value, OverlayTelemetry.Named(overlay.Info.Name)),
            unit,
            description);
    }

    public void Dispose() => turn.Dispose();

    private async Task Run(CancellationToken cancellation)
    {
        Dictionary<Surveyor, Task> underWay = [];
        using var timer = new PeriodicTimer(Glance);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            foreach (var done in underWay.Where(work => work.Value.IsCompleted))
            {
                underWay.Remove(done.Key);
            }

            var led = statuses.Led.ToHashSet();
            var due = led.Select(overlay => this[overlay]).Where(one => one.IsDue && !underWay.ContainsKey(one));
            foreach (var surveyor in due)
            {
                underWay[surveyor] = Look(surveyor, cancellation);
            }

            foreach (var overlay in surveyors.Keys.Except(led))
            {
                surveyors.TryRemove(overlay, out _);
            }
        }
    }

    private async Task Look(Surveyor surveyor, CancellationToken cancellation)
    {
        try
        {
            var cost = await surveyor.Look(turn, cancellation);
            costs.Record(cost.TotalSeconds, OverlayTelemetry.Named(surveyor.Name));
        }
        catch (Exception error)
        {
            log.WillRetry("Surveying an overlay", error);
        }
    }
}
