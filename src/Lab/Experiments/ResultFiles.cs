using System.Globalization;
using System.Text;
using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>Writes an experiment's table as CSV, and each of its plots as SVG with its points as CSV.</summary>
internal static class ResultFiles
{
    /// <summary>Writes one result's files into a folder.</summary>
    /// <returns>The paths written.</returns>
    /// <exception cref="IOException">A file cannot be written.</exception>
    public static IReadOnlyList<string> Write(ExperimentResult result, string folder)
    {
        List<(string Name, string Text)> files = [($"{result.Experiment.Name}.csv", Table(result.Rows))];
        foreach (var plot in result.Plots)
        {
            files.AddRange(($"{plot.Name}.svg", plot.ToSvg()), ($"{plot.Name}.points.csv", Points(plot)));
        }

        Directory.CreateDirectory(folder);
        return files.ConvertAll(file =>
        {
            // Without a byte-order mark, spreadsheets guess another encoding.
            var path = Path.Combine(folder, file.Name);
            File.WriteAllText(path, file.Text, new UTF8Encoding(path.EndsWith(".csv", StringComparison.Ordinal)));
            return path;
        });
    }

    internal static string Table(IEnumerable<Row> rows) => Csv(
        ["what", "published", "measured", "spread", "relation", "agrees"],
        rows.Select(row => new object?[]
        {
            row.What, row.Published, row.Measured, row.Spread,
            row.Published is null
                ? null
                : row.Relation switch { Relation.AtMost => "at most", Relation.AtLeast => "at least", _ => "about" },
            row.Agrees switch { true => "yes", false => "no", null => null },
        }));

    private static string Points(Plot plot) => Csv(
        ["series", "x", "y"],
        plot.Series.SelectMany(series => series.Points.Select(
            point => new object?[] { series.Name, plot.Categories?[(int)point.X] ?? (object)point.X, point.Y })));

    private static string Csv(string[] columns, IEnumerable<object?[]> rows) =>
        string.Concat(rows.Prepend(columns).Select(cells => $"{string.Join(',', cells.Select(Cell))}\n"));

    private static string Cell(object? value) => value switch
    {
        double number => number.ToString("G9", CultureInfo.InvariantCulture),
        string text => Files.Csv.Cell(text),
        _ => "",
    };
}
