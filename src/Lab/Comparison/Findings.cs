using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>The sentences that open a report: who won, and what the churn did to each kind.</summary>
internal static class Findings
{
    /// <summary>Sizes that differ by more than this factor make gaps and costs hard to compare.</summary>
    private const double UnlikeSizes = 1.25;

    public static IEnumerable<string> Of(Report report) =>
    [
        .. Broken(report),
        .. Winner(report, Figure.LowestGap, "kept the widest gap", "at its lowest"),
        .. Splits(report),
        .. Winner(report, Figure.EdgeChanges, "changed the fewest links", "for each event"),
        .. Winner(report, Figure.Messages, "sent the fewest messages", "for each event"),
        .. Churn(report),
    ];

    private static IEnumerable<string> Broken(Report report) => report.Kinds.Where(kind => kind.Violations.Any())
        .Select(kind => $"{kind.Name} broke an invariant and was stopped, so it is not ranked.");

    private static IEnumerable<string> Winner(Report report, Figure figure, string deed, string measure)
    {
        var ranked = figure.Rank(report.Kinds);
        if (ranked.Count < 2)
        {
            return ranked.Select(only => $"{only.Kind.Name}: {figure.Header.ToLowerInvariant()} {figure.Show(only.Value)}"
                + (figure == Figure.LowestGap ? "." : $" {measure}."));
        }

        var leaders = ranked.TakeWhile(entry => !AreApart(ranked[0].Value, entry.Value)).ToList();
        var sentence = leaders.Count == 1
            ? $"{leaders[0].Kind.Name} {deed}: {figure.Show(leaders[0].Value)} {measure}."
            : $"{List(leaders.Select(WithValue))} {deed} {measure}, and these runs do not tell them apart.";
        var others = ranked[leaders.Count..];
        return [others.Count == 0 ? sentence : $"{sentence} Then came {List(others.Select(WithValue))}."];

        string WithValue((Contender Kind, Estimate Value) entry) => $"{entry.Kind.Name} ({figure.Show(entry.Value)})";
    }

    private static bool AreApart(Estimate one, Estimate other)
    {
        var difference = one.Minus(other);
        return Math.Abs(difference.Mean) > (difference.Spread ?? 0);
    }

    private static IEnumerable<string> Splits(Report report)
    {
        foreach (var kind in report.Kinds)
        {
            var split = kind.Runs.Where(run => Figure.MostPieces.Of(run) > 1).ToList();
            if (split.Count > 0)
            {
                var worst = split.SelectMany(run => run.Readings).Where(reading => reading.Pieces > 1)
                    .MinBy(reading => (double)reading.LargestPiece / reading.Nodes)!;
                var often = report.Seeds == 1 ? "" : $" in {split.Count:#,0} of {report.Seeds:#,0} runs";
                yield return $"{kind.Name} split{often}. At worst its largest piece had {worst.LargestPiece:#,0} of "
                    + $"{worst.Nodes:#,0} nodes.";
            }
        }
    }

    private static IEnumerable<string> Churn(Report report)
    {
        if (report.Workload.Tactics is { } tactics)
        {
            yield return tactics;
        }

        var sizes = Figure.FewestNodes.Rank(report.Kinds);
        if (report.Workload.Unit != "moves" || sizes.Count == 0)
        {
            yield break;
        }

        var start = sizes[0].Kind.Runs[0].StartingNodes;
        var fewest = List(sizes.Select(entry => $"{entry.Value.Mean:#,0} in {entry.Kind.Name}"));
        var caution = sizes[^1].Value.Mean > UnlikeSizes * sizes[0].Value.Mean
            ? " So the kinds were not measured at one size."
            : "";
        yield return $"From {start:#,0} nodes, the adversary left as few as {fewest}.{caution}";
    }

    private static string List(IEnumerable<string> items)
    {
        var all = items.ToList();
        return all.Count == 1 ? all[0] : $"{string.Join(", ", all[..^1])} and {all[^1]}";
    }
}
