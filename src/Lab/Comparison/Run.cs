using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>
/// One kind on a workload, with one seed. It makes the same calls as <c>overlay sim</c>, and a reading draws nothing
/// from the simulator's random stream, so the steps are the same however often the graph is read.
/// </summary>
internal sealed class Run
{
    private const int LookupsInAReading = 50;

    private readonly List<StepRow> rows = [];
    private readonly List<Reading> readings = [];
    private readonly List<string> violations = [];
    private int rowsRead;

    private Run(int seed) => Seed = seed;

    public int Seed { get; }

    /// <summary>The overlay's size before the first move.</summary>
    public int StartingNodes { get; private set; }

    /// <summary>Every step from the first move on, ticks included.</summary>
    public IReadOnlyList<StepRow> Rows => rows;

    public IEnumerable<StepReport> Steps => rows.Select(row => row.Step);

    public IReadOnlyList<Reading> Readings => readings;

    /// <summary>From the first reading that found any. The run ends there.</summary>
    public IReadOnlyList<string> Violations => violations;

    public Totals Totals => field ??= Totals.Of(Steps);

    /// <param name="simulator">With no nodes yet.</param>
    /// <param name="readings">How many times to read the graph, at even distances.</param>
    /// <param name="progress">Hears the share that is done after each step, and may throw to end the run.</param>
    public static Run Of(Simulator simulator, Workload workload, int readings, Action<double>? progress = null)
    {
        var run = new Run(simulator.Seed);
        run.Play(simulator, workload, readings, progress);
        return run;
    }

    private void Play(Simulator simulator, Workload workload, int wanted, Action<double>? progress)
    {
        var done = 0;
        simulator.Sequencer.StepEnded += _ => progress?.Invoke((double)done / Math.Max(1, workload.Length));
        workload.Prepare(simulator);
        StartingNodes = simulator.Roster.Count;

        List<StepReport> ended = [];
        simulator.Sequencer.StepEnded += ended.Add;
        foreach (var move in workload.Play(simulator, Seed))
        {
            var readingsBefore = (long)done * wanted / workload.Length;
            done += move.Length;
            Record(ended, done, move.Time);
            if (done < workload.Length && (long)done * wanted / workload.Length > readingsBefore)
            {
                Read(simulator, done);
            }

            if (violations.Count > 0)
            {
                return;
            }
        }

        // What is left of a rebuild is a cost of this churn too.
        simulator.Rest();
        Record(ended, done, time: null);
        if (rows.Count > rowsRead)
        {
            Read(simulator, done);
        }
    }

    private void Record(List<StepReport> ended, int at, decimal? time)
    {
        rows.AddRange(ended.Select(step => new StepRow(step, at, time)));
        ended.Clear();
    }

    private void Read(Simulator simulator, int at)
    {
        var view = simulator.View();
        var hasKeys = simulator.Protocol.HasKeySpace && view.Nodes.Count > 0;
        var lookups = hasKeys ? Lookups.Run(simulator, LookupsInAReading) : null;
        var costs = Totals.Of(Steps.Skip(rowsRead));
        var reading = Reading.Of(simulator.Protocol, view, at) with
        {
            Hops = lookups?.Hops.Mean,
            Messages = costs.PerEvent(costs.Messages),
            EdgeChanges = costs.PerEvent(costs.EdgeChanges),
        };
        readings.Add(reading);
        rows[^1] = rows[^1] with { Reading = reading };
        rowsRead = rows.Count;

        // A split is what an attack is after, so it is measured and does not end the run.
        violations.AddRange(Invariants.Check(simulator.Protocol, view, maySplit: true));
        violations.AddRange(lookups?.Failures ?? []);
    }
}

/// <summary>A step, with where in the workload it fell.</summary>
/// <param name="At">How much of the workload was done when its move ended.</param>
/// <param name="Time">The trace's time.</param>
/// <param name="Reading">The graph after this step, if it was read.</param>
internal readonly record struct StepRow(StepReport Step, int At, decimal? Time, Reading? Reading = null);
