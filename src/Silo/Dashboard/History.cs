using System.Text.Json;

namespace OrleansOverlay.Silo;

/// <summary>An overlay's recent steps and surveys. Copies merge in any order. It is thread-safe.</summary>
internal sealed class History
{
    private const int MaxSteps = 400, MaxSurveys = 200;

    private readonly Lock gate = new();
    private Queue<Step> steps = [];
    private Queue<Survey> surveys = [];
    private Edition? edition;

    /// <summary>It is the same object until something is added.</summary>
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

    public void Add(EndedStep ended)
    {
        var step = ended.Report;
        Add(ref steps, MaxSteps, new Step(
            step.Number, DateTimeOffset.UtcNow.ToUnixTimeMilliseconds(), ended.Kind, step.Changed, step.Nodes,
            step.Messages, step.Rounds, step.EdgeChanges, Math.Round(ended.Took.TotalMilliseconds, 1), step.Census,
            Gauge("spare"), Gauge("low"), Gauge("threshold")));

        double? Gauge(string name) => ended.Gauges.TryGetValue(name, out var value) ? value : null;
    }

    public void Add(Survey survey) => Add(ref surveys, MaxSurveys, survey);

    public void Merge(Edition copy)
    {
        var other = JsonSerializer.Deserialize<Pages>(copy.Json, Edition.Options)!;
        lock (gate)
        {
            steps = Merged(steps, other.Steps, MaxSteps, step => step.Number);
            surveys = Merged(surveys, other.Surveys, MaxSurveys, survey => survey.Step);
            edition = null;
        }
    }

    private static Queue<T> Merged<T>(Queue<T> own, T[] other, int most, Func<T, long> step) =>
        new(own.UnionBy(other, step).OrderBy(step).TakeLast(most));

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

    private sealed record Pages(Step[] Steps, Survey[] Surveys);

    /// <param name="At">Milliseconds since 1970.</param>
    private sealed record Step(
        long Number, long At, string Kind, int Changed, int Nodes, long Messages, int Rounds, int EdgeChanges,
        double Milliseconds, string? Census, double? Spare, double? Low, double? Threshold);
}
