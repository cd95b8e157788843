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

    private static void Row(IEnumerable<object> cells) =>
        Output.Line($"| {string.Join(" | ", cells.Select(cell => cell is double figure ? Spread.Show(figure) : cell))} |");
}
