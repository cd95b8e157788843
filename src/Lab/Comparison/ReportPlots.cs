using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>
/// A report's plots. Each curve is a kind's mean over the seeds, in a band of its confidence interval.
/// </summary>
internal static class ReportPlots
{
    public static Plot Gap(Report report) =>
        Timeline(report, "gap", "Spectral gap (higher is better)", "1 − λ2 of the random walk", reading => reading.Gap);

    public static Plot Messages(Report report) => Cost(report, "messages", "Messages", reading => reading.Messages);

    /// <summary>All but those that are 0 throughout.</summary>
    public static IEnumerable<Plot> Of(Report report)
    {
        Plot[] plots =
        [
            Gap(report),
            Timeline(report, "nodes", "Size", "nodes", reading => reading.Nodes),
            Timeline(
                report, "metropolis-gap", "Metropolis gap (higher is better)", "1 − λ2 under Metropolis weights",
                reading => reading.MetropolisGap),
            Timeline(report, "degree", "Highest degree (lower is better)", "neighbours", reading => reading.MaxDegree),
            Messages(report),
            Cost(report, "edge-changes", "Links changed", reading => reading.EdgeChanges),
            Timeline(report, "hops", "Hops in a lookup (lower is better)", "mean", reading => reading.Hops),
            Timeline(
                report, "cut-off", "Nodes outside the largest piece (lower is better)", "nodes",
                reading => reading.Nodes - reading.LargestPiece),
        ];
        return plots.Where(plot => plot.Series.Any(series => series.Points.Any(point => point.Y > 0)));
    }

    private static Plot Cost(Report report, string name, string what, Func<Reading, double?> value) =>
        Timeline(report, name, $"{what} for each event (lower is better)", "mean since the last point", value) with
        {
            LogY = true,
        };

    private static Plot Timeline(Report report, string name, string title, string label, Func<Reading, double?> value) =>
        new(name, title, report.Workload.Unit, label, [.. report.Kinds.Select(kind => Curve(kind, value))]);

    private static Series Curve(Contender kind, Func<Reading, double?> value) => Series.OfMeans(
        kind.Name,
        from point in kind.Readings
        let estimate = Estimate.OfKnown(point.Select(value))
        where estimate is not null
        select ((double)point.Key, estimate.Value));
}
