using System.Diagnostics;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;
using static OrleansOverlay.Interfaces.OverlayTelemetry;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace OrleansOverlay.Grains;

/// <summary>Measures what happens on this silo as it happens: steps and lookups. It is thread-safe.</summary>
internal sealed partial class OverlayMetrics
{
    private static readonly double[] Counts = [4, 8, 16, 32, 64, 128, 256, 512, 1024, 4096, 16_384, 131_072, 1_048_576];
    private static readonly double[] Hops = [0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 64, 256];

    private readonly ILogger log;
    private readonly Histogram<double> stepTime, stepMessages, stepRounds, healTime, lookupHops;

    public OverlayMetrics(IMeterFactory meters, ILogger<OverlayMetrics> log)
    {
        this.log = log;
        var meter = meters.Create(OverlayTelemetry.Name);
        stepTime = meter.Histogram("overlay.repair.duration", "s", "How long a step took", Histograms.Seconds);
        stepMessages = meter.Histogram("overlay.repair.messages", "{message}", "The messages delivered in a step", Counts);
        stepRounds = meter.Histogram("overlay.repair.rounds", "{round}", "The longest chain of messages in a step", Counts);
        healTime = meter.Histogram(
            "overlay.heal.duration", "s", "From a silo's declared death until the overlay was whole", Histograms.Seconds);
        lookupHops = meter.Histogram("overlay.lookup.hops", "{hop}", "The links that a lookup crossed", Hops);
    }

    /// <summary>Raised in the sequencer's turn, so a handler must not wait.</summary>
    public event Action<LocalOverlay, EndedStep>? StepEnded;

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
            ? Source.StartActivity($"{ended.Kind} step", ActivityKind.Internal, default(ActivityContext), startTime: began)
            : null;
        if (ended.Healing is { } healing)
        {
            healTime.Record(healing.Took.TotalSeconds, Named(name));
            span?.SetTag("overlay.heal.nodes_lost", healing.NodesLost).SetTag("overlay.heal.nodes_rejoined", healing.NodesRejoined)
                .SetTag("overlay.heal.vertices_rehomed", healing.VerticesRehomed).SetTag("overlay.heal.fence_calls", healing.FenceCalls);
        }

        span?.SetTag(OverlayTag, name).SetTag("overlay.step.number", step.Number)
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
