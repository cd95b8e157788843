namespace OrleansOverlay.Benchmarks;

internal static class Markdown
{
    public static void Table(string[] headers, params IEnumerable<object[]> rows)
    {
        Output.Line("");
        Row(headers);
        Output.Line($"|{string.Concat(headers.Select(_ => "---|"))}");
        rows.ToList().ForEach(Row);
        Output.Line("");
    }

    /// <summary>Our trial first, and then its rivals.</summary>
    public static void Rates(string load, Trial[] trials) => Table(
        [load, $"{trials[0].Work}/s", "p99, µs", "Our rate over theirs"],
        trials.Select(trial => (object[])[trial.Name, trial.Rate, trial.P99, trial == trials[0] ? "" : trials[0].Rate.Over(trial.Rate)]));

    private static void Row(IEnumerable<object> cells) =>
        Output.Line($"| {string.Join(" | ", cells.Select(cell => cell is double figure ? Spread.Show(figure) : cell))} |");
}
