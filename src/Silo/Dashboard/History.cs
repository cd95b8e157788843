using System.Diagnostics;
using System.Text.Json;
using Orleans.Storage;

namespace OrleansOverlay.Silo;

/// <summary>
/// An overlay's recent steps and surveys. A copy goes to Orleans' memory storage in the background, where the next sequencer
/// finds it unless the silo that died held that too. It is thread-safe.
/// </summary>
internal sealed class History(OverlayId overlay, IGrainStorage storage)
{
    public const int MaxSteps = 400;
    private const int MaxSurveys = 200;
    private const string StateName = "history";
    private static readonly TimeSpan SavePause = TimeSpan.FromSeconds(2);

    private readonly Lock gate = new();
    private readonly GrainId key = GrainId.Create("overlay-history", $"{overlay.Incarnation:x}");
    private Queue<Step> steps = [];
    private Queue<Survey> surveys = [];
    private GrainState<byte[]>? stored;
    private Edition? edition, saved;
    private long lastSave;

    public Edition Edition
    {
        get
        {
            lock (gate)
            {
                return edition ??= Edition.Of(new Pages([.. steps], [.. surveys]));
            }
        }
    }

    public bool IsDue => (saved is null || saved != edition) && (lastSave == 0 || Stopwatch.GetElapsedTime(lastSave) > SavePause);

    public void Add(EndedStep ended)
    {
        var step = ended.Report;
        Add(ref steps, MaxSteps, new Step(
            step.Number, DateTimeOffset.UtcNow.ToUnixTimeMilliseconds(), ended.Kind, step.Changed, step.Nodes, step.Messages, step.Rounds,
            step.EdgeChanges,
            Math.Round(ended.Took.TotalMilliseconds, 1), step.Census, Gauge("spare"), Gauge("low"), Gauge("threshold")));

        double? Gauge(string name) => ended.Gauges.TryGetValue(name, out var value) ? value : null;
    }

    public void Add(Survey survey) => Add(ref surveys, MaxSurveys, survey);

    public async Task Save()
    {
        // A write that fails may have met another's, so the next one reads first.
        (var state, stored) = (stored, null);
        try
        {
            state ??= await Recall();
            var latest = Edition;
            state.State = latest.Json;
            await storage.WriteStateAsync(StateName, key, state);
            (stored, saved) = (state, latest);
        }
        finally
        {
            lastSave = Stopwatch.GetTimestamp();
        }
    }

    public async Task Discard() => await storage.ClearStateAsync(StateName, key, stored ?? await Recall());

    private void Add<T>(ref Queue<T> list, int most, T entry)
    {
        lock (gate)
        {
            if (list.Count == most)
            {
                list.Dequeue();
            }

            list.Enqueue(entry);
            edition = null;
        }
    }

    private async Task<GrainState<byte[]>> Recall()
    {
        var state = new GrainState<byte[]>([]);
        await storage.ReadStateAsync(StateName, key, state);
        if (state is { RecordExists: true, State: { Length: > 0 } json }
            && JsonSerializer.Deserialize<Pages>(json, Edition.Options) is { } earlier)
        {
            lock (gate)
            {
                steps = new(steps.UnionBy(earlier.Steps, step => step.Number).OrderBy(step => step.Number).TakeLast(MaxSteps));
                surveys = new(surveys.UnionBy(earlier.Surveys, survey => survey.Step).OrderBy(survey => survey.Step).TakeLast(MaxSurveys));
                edition = null;
            }
        }

        return state;
    }

    private sealed record Pages(Step[] Steps, Survey[] Surveys);

    /// <param name="At">Milliseconds since 1970.</param>
    private sealed record Step(
        long Number, long At, string Kind, int Changed, int Nodes, long Messages, int Rounds, int EdgeChanges, double Milliseconds,
        string? Census, double? Spare, double? Low, double? Threshold);
}
