namespace OrleansOverlay.Lab.Comparison;

/// <summary>A table of the report with a row for each kind, for the page and the terminal alike.</summary>
/// <param name="Note">What the figures mean.</param>
internal sealed record ResultTable(string Title, string Note, IReadOnlyList<ResultTable.Column> Columns)
{
    public static IEnumerable<ResultTable> Of(Report report)
    {
        var readings = report.Kinds.SelectMany(kind => kind.Runs).Max(run => run.Readings.Count);
        yield return new ResultTable(
            "The graph",
            "The gap is 1 − λ₂ of the random walk: the wider it is, the faster news spreads. The Metropolis gap is what "
            + $"averaging with neighbours gets. The graph was read {readings:#,0} times in a run, so a brief extreme can "
            + "be missed.",
            [.. Figure.OfGraph.Select(figure => Means(report, figure))]);

        yield return new ResultTable(
            "Costs for each event, and the worst step",
            "An event is one join, leave or crash, and bears its share of the ticks. The last three columns are the most "
            + "in any one step or tick. A kind that repairs a batch in one step has fewer and larger steps.",
            [.. Figure.OfCost.Select(figure => Means(report, figure))]);

        yield return new ResultTable(
            report.Seeds == 1 ? "Totals" : $"Totals over all {report.Seeds:#,0} seeds",
            "A tick is a step with no event. A census is the last resort, when a kind cannot repair itself.",
            [
                Plain("Events", kind => $"{kind.Totals.Events:#,0}"),
                Plain("Steps", kind => $"{kind.Totals.Steps:#,0}"),
                Plain("Ticks", kind => $"{kind.Totals.Ticks:#,0}"),
                Plain("Messages", kind => $"{kind.Totals.Messages:#,0}"),
                Plain("Rounds", kind => $"{kind.Totals.Rounds:#,0}"),
                Plain("Links changed", kind => $"{kind.Totals.EdgeChanges:#,0}"),
                Plain("Censuses", kind => $"{kind.Totals.Censuses:#,0}"),
                Plain("Invariants", kind => kind.Violations.Any() ? "BROKEN" : "held"),
            ]);

        Column Plain(string header, Func<Contender, string> text) =>
            new(header, Better.Neither, [.. report.Kinds.Select(kind => new Cell(text(kind), IsBest: false))]);
    }

    private static Column Means(Report report, Figure figure)
    {
        var ranked = figure.Rank(report.Kinds);
        var best = ranked.TakeWhile(entry => entry.Value.Mean == ranked[0].Value.Mean).Select(entry => entry.Kind).ToList();

        // Where all are alike, none is the best.
        var hasBest = figure.Better != Better.Neither && best.Count < ranked.Count;
        return new Column(figure.Header, figure.Better,
        [
            .. report.Kinds.Select(kind =>
                new Cell(kind[figure] is { } value ? figure.Show(value) : "–", hasBest && best.Contains(kind))),
        ]);
    }

    /// <param name="Cells">One for each kind.</param>
    internal sealed record Column(string Header, Better Better, IReadOnlyList<Cell> Cells);

    internal sealed record Cell(string Text, bool IsBest);
}
