using System.Diagnostics;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace OrleansOverlay.Grains;

/// <summary>Measures what happens on this silo as it happens: steps, lookups and calls to the store. It is thread-safe.</summary>
internal sealed partial class OverlayMetrics
{
    private static readonly double[] Seconds =
        [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];
    private static readonly double[] Counts = [4, 8, 16, 32, 64, 128, 256, 512, 1024, 4096, 16_384, 131_072, 1_048_576];
    private static readonly double[] Hops = [0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 64, 256];

    private readonly ILogger log;
    private readonly Histogram<double> stepTime, stepMessages, stepRounds, healTime, lookupHops, storeTime;
    private readonly Counter<long> storeOperations, storeErrors;

    public OverlayMetrics(IMeterFactory meters, ILogger<OverlayMetrics> log)
    {
        this.log = log;
        var meter = meters.Create(OverlayTelemetry.Name);
        stepTime = Histogram("overlay.repair.duration", "s", "How long a step took", Seconds);
        stepMessages = Histogram("overlay.repair.messages", "{message}", "The messages delivered in a step", Counts);
        stepRounds = Histogram("overlay.repair.rounds", "{round}", "The longest chain of messages in a step", Counts);
        healTime = Histogram("overlay.heal.duration", "s", "From a silo's declared death until the overlay was whole", Seconds);
        lookupHops = Histogram("overlay.lookup.hops", "{hop}", "The links that a lookup crossed", Hops);
        storeTime = Histogram(
            "overlay.store.call.duration", "s", "How long the owner took over one operation or one batch, copies included", Seconds);
        storeOperations = meter.CreateCounter<long>("overlay.store.operations", "{operation}", "Attempts to read or write a key");
        storeErrors = meter.CreateCounter<long>("overlay.store.errors", "{operation}", "Attempts that were turned away or left in doubt");

        Histogram<double> Histogram(string name, string unit, string description, double[] bounds) =>
            meter.CreateHistogram(name, unit, description, tags: null, new InstrumentAdvice<double> { HistogramBucketBoundaries = bounds });
    }

    /// <summary>Raised in the sequencer's turn, so a handler must not wait.</summary>
    public event Action<LocalOverlay, EndedStep>? StepEnded;

    public static Tag Named(string overlay) => new(OverlayTelemetry.OverlayTag, overlay);

    public void Stepped(LocalOverlay overlay, EndedStep ended)
    {
        var (name, step) = (overlay.Info.Name, ended.Report);
        var kind = new Tag("overlay.step.kind", ended.Kind);
        stepTime.Record(ended.Took.TotalSeconds, Named(name), kind);
        stepMessages.Record(step.Messages, Named(name), kind);
        stepRounds.Record(step.Rounds, Named(name), kind);
        StepEnded?.Invoke(overlay, ended);

        // Nobody asks for a healing or a census, and they are rare, so each is a trace of its own.
        var began = DateTimeOffset.UtcNow - (ended.Healing?.Took ?? ended.Took);
        using var span = Activity.Current is { Recorded: true } || step.Census is not null || ended.Healing is not null
            ? OverlayTelemetry.Source.StartActivity($"{ended.Kind} step", ActivityKind.Internal, default(ActivityContext), startTime: began)
            : null;
        if (ended.Healing is { } healing)
        {
            healTime.Record(healing.Took.TotalSeconds, Named(name));
            span?.SetTag("overlay.heal.nodes_lost", healing.NodesLost).SetTag("overlay.heal.nodes_rejoined", healing.NodesRejoined)
                .SetTag("overlay.heal.vertices_rehomed", healing.VerticesRehomed).SetTag("overlay.heal.fence_calls", healing.FenceCalls);
        }

        span?.SetTag(OverlayTelemetry.OverlayTag, name).SetTag("overlay.step.number", step.Number)
            .SetTag("overlay.census.reason", step.Census)
            .SetTag("overlay.repair.messages", step.Messages).SetTag("overlay.repair.rounds", step.Rounds);
        var level = span is { Recorded: true } ? LogLevel.Information : LogLevel.Debug;
        LogStep(log, level, name, step.Number, ended.Kind, step.Nodes, step.Messages, step.Rounds);
    }

    public async Task<Tally> Asked(string overlay, Task<Tally> query)
    {
        var tally = await query;
        foreach (var arrival in tally.Traffic.Outcomes.OfType<Arrived>())
        {
            lookupHops.Record(arrival.Trail.Hops, Named(overlay));
        }

        return tally;
    }

    public async ValueTask<Answer> Execute(KeySpace space, Operation operation)
    {
        var began = Stopwatch.GetTimestamp();
        var answer = await space.Execute(operation);
        Served(space.Info.Name, operation.Kind, began, [answer]);
        return answer;
    }

    /// <summary>A client batches its reads apart from its writes, so the first operation speaks for all.</summary>
    public async ValueTask<Answer[]> Execute(KeySpace space, Operation[] operations)
    {
        var began = Stopwatch.GetTimestamp();
        var answers = await space.ExecuteBatch(operations);
        Served(space.Info.Name, operations is [var first, ..] ? first.Kind : OperationKind.Get, began, answers);
        return answers;
    }

    private void Served(string overlay, OperationKind kind, long began, ReadOnlySpan<Answer> answers)
    {
        var access = new Tag("overlay.store.access", kind == OperationKind.Get ? "read" : "write");
        storeTime.Record(Stopwatch.GetElapsedTime(began).TotalSeconds, Named(overlay), access);
        storeOperations.Add(answers.Length, Named(overlay), access);
        foreach (ref readonly var answer in answers)
        {
            if (answer.Verdict is not (Verdict.Done or Verdict.Absent or Verdict.Mismatch or Verdict.Moved) && !answer.IsDeferred)
            {
                storeErrors.Add(1, Named(overlay), new Tag("error.type", answer.Verdict.ToString()));
            }
        }
    }

    [LoggerMessage("Overlay {Overlay}: step {Step} ({Kind}) left {Nodes} nodes and took {Messages} messages in {Rounds} rounds")]
    private static partial void LogStep(
        ILogger log, LogLevel level, string overlay, long step, string kind, int nodes, long messages, int rounds);
}

/// <param name="Gauges">The kind's own numbers after the step.</param>
/// <param name="Healing">Set in the step that heals a death.</param>
internal readonly record struct EndedStep(
    StepReport Report, TimeSpan Took, IReadOnlyDictionary<string, double> Gauges, Healing? Healing = null)
{
    public string Kind => Report.Kind switch
    {
        StepKind.Join => "join",
        StepKind.Leave => "leave",
        StepKind.Crash => "crash",
        StepKind.Tick => "tick",
        StepKind.Move => "move",
        StepKind.Heal => "heal",
        _ => "census",
    };
}
