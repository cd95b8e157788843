using System.Text.Json.Nodes;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>Several kinds on one workload, each over several seeds: what <c>overlay compare</c> runs.</summary>
public sealed class Report
{
    /// <summary>Each kind has a colour of its own.</summary>
    internal const int MaxKinds = 9;

    internal const int DefaultReadings = 60;

    /// <summary>Every step is kept for the CSV, at about 100 bytes.</summary>
    private const long MaxMoves = 100_000_000;

    private Report(Workload workload, int seed, int seeds, IReadOnlyList<Contender> kinds) =>
        (Workload, Seed, Seeds, Kinds) = (workload, seed, seeds, kinds);

    /// <summary>The result in a few sentences: which kind won, and what the churn did to each.</summary>
    public IReadOnlyList<string> Findings => field ??= [.. Comparison.Findings.Of(this)];

    /// <summary>
    /// Each broken invariant, after its kind and seed. A graph that has split is a finding, and is not here.
    /// </summary>
    public IReadOnlyList<string> Violations =>
        [.. Kinds.SelectMany(kind => kind.Violations.Select(violation => $"{kind.Name}, {violation}"))];

    internal Workload Workload { get; }

    /// <summary>The first of the seeds.</summary>
    internal int Seed { get; }

    internal int Seeds { get; }

    internal IReadOnlyList<Contender> Kinds { get; }

    /// <summary>Says what was run, and what a figure stands for.</summary>
    internal string Scope => Seeds == 1
        ? $"Simulated on {Workload.Description}. Seed {Seed}."
        : $"Simulated on {Workload.Description}. Each figure is the mean over seeds {Seed} to {Seed + Seeds - 1}, "
            + "± half of its 95% confidence interval.";

    /// <summary>Puts each kind through a workload, once for each seed.</summary>
    /// <param name="kinds">Up to nine, each with any settings, as in <c>skip-graph:routing=non,alphabet=4</c>.</param>
    /// <param name="seeds">How many runs each kind gets.</param>
    /// <param name="seed">The seed of the first run. The others follow it.</param>
    /// <param name="readings">How often a run measures its graph. That does not change the run.</param>
    /// <param name="progress">Hears the share that is done after each step, and may throw to end the comparison.</param>
    /// <exception cref="OverlayException">A kind or a setting is unknown, or a number is out of bounds.</exception>
    public static Report Compare(
        IEnumerable<string> kinds, Workload workload, int seeds = 1, int seed = 1, int readings = DefaultReadings,
        Action<double>? progress = null)
    {
        var blueprints = kinds.Select(Contender.Parse).DistinctBy(blueprint => blueprint.ToString()).ToList();
        Require(
            blueprints.Count is >= 1 and <= MaxKinds,
            $"a report has room for 1 to {MaxKinds} kinds, not {blueprints.Count}");
        Require(seeds >= 1 && readings >= 1, "a comparison needs at least one seed and one reading");
        Require(workload.Length >= 1, "the workload is empty, so there is nothing to compare");
        Require(
            (long)seed + seeds - 1 <= int.MaxValue,
            $"the last seed would be past {int.MaxValue:#,0}; start from a lower one");
        var runs = (long)blueprints.Count * seeds;
        Require(
            (double)runs * workload.Length <= MaxMoves,
            $"{runs:#,0} runs of {workload.Length:#,0} {workload.Unit} are more than the {MaxMoves:#,0} that a report holds; "
            + "compare fewer kinds or seeds at a time");

        var finished = 0;
        return new Report(workload, seed, seeds, blueprints.ConvertAll(blueprint =>
            new Contender(blueprint, [.. Enumerable.Range(seed, seeds).Select(each => RunOnce(blueprint, each))])));

        Run RunOnce(Blueprint blueprint, int each)
        {
            var simulator = new Simulator(blueprint, each);
            var run = Run.Of(simulator, workload, readings, done => progress?.Invoke((finished + done) / runs));
            finished++;
            return run;
        }
    }

    /// <summary>One page with the findings, the tables and the plots. It loads nothing and runs no script.</summary>
    public string ToHtml() => ReportPage.Render(this);

    /// <summary>Every figure and reading, as <c>overlay compare --json</c> prints them.</summary>
    public JsonObject ToJson() => ReportJson.Of(this);

    /// <summary>Writes a header, and then a row for each step of each run.</summary>
    public void WriteCsv(TextWriter output) => ReportCsv.Write(this, output);

    private static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw OverlayException.BadInput(otherwise);
        }
    }
}
