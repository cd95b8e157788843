using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>One kind of a comparison, with a run for each seed.</summary>
internal sealed record Contender(Blueprint Blueprint, IReadOnlyList<Run> Runs)
{
    /// <summary>The kind, with the settings that are not its defaults.</summary>
    public string Name => field ??= string.Join(' ', Blueprint.Settings
        .Except(Blueprint.Parse(Blueprint.Kind).Settings)
        .Select(setting => $"{setting.Key}={setting.Value}")
        .Prepend(Blueprint.Kind));

    /// <summary>Over all seeds.</summary>
    public Totals Totals => field ??= Totals.Of(Runs.SelectMany(run => run.Steps));

    public IEnumerable<string> Violations =>
        Runs.SelectMany(run => run.Violations.Select(violation => $"seed {run.Seed}: {violation}"));

    /// <summary>The seeds' readings at each point of the workload.</summary>
    public IEnumerable<IGrouping<int, Reading>> Readings =>
        Runs.SelectMany(run => run.Readings).GroupBy(reading => reading.At).OrderBy(point => point.Key);

    /// <summary>
    /// The mean over the seeds; null where no run has the figure, as with hops in a kind without keys.
    /// </summary>
    public Estimate? this[Figure figure] => Estimate.OfKnown(Runs.Select(figure.Of));

    /// <summary>Reads a kind with any settings, as in <c>skip-graph:routing=non,alphabet=4</c>.</summary>
    /// <exception cref="OverlayException">The kind or a setting is unknown, or a value is not allowed.</exception>
    public static Blueprint Parse(string kind) =>
        kind.Split(':', 2, StringSplitOptions.TrimEntries) is [var name, var settings]
            ? Blueprint.Parse(name, settings.Split(','))
            : Blueprint.Parse(kind);
}
