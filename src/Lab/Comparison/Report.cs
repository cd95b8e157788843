using System.Text;
using System.Xml.Linq;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>Several kinds on one workload, as a table and as one HTML page that loads nothing and runs no script.</summary>
public sealed record Report(Workload Workload, int Seed, IReadOnlyList<Showing> Showings)
{
    /// <summary>Each kind has a colour of its own.</summary>
    public const int MaxKinds = 9;

    private const string Style = """
        body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff; max-width: 74rem;
          margin: 2rem auto; padding: 0 1rem }
        h1 { margin-bottom: 0 }
        .table { overflow-x: auto }
        table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
        th, td { padding: .4rem .6rem; border-bottom: 1px solid #d8dee4; text-align: right }
        td { white-space: nowrap }
        th:first-child { text-align: left }
        .plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(30rem, 100%), 1fr)); gap: 1.5rem }
        img { width: 100% }
        .note { color: #57606a; font-size: .9rem }
        .broken { color: #b3261e }
        """;

    private static readonly (string Header, Func<Showing, string> Cell)[] Columns =
    [
        ("Kind", showing => showing.Name),
        ("Lowest gap", showing => showing.LowestGap is { } gap ? $"{gap:0.000#}" : "–"),
        ("Highest degree", showing => $"{showing.MaxDegree:#,0}"),
        ("Messages", showing => Cost(showing.Costs.Messages)),
        ("Rounds", showing => Cost(showing.Costs.Rounds)),
        ("Edge changes", showing => Cost(showing.Costs.EdgeChanges)),
        ("Lookup hops", showing => showing.Hops is { } hops ? $"{hops:#,0.0}" : "–"),
        ("Censuses", showing => $"{showing.Censuses:#,0}"),
        ("Invariants", showing => showing.Violations.Count == 0 ? "held" : "BROKEN"),
    ];

    /// <summary>The titles of the table's columns.</summary>
    public static IEnumerable<string> Headers => Columns.Select(column => column.Header);

    /// <summary>The table's cells as text, with a row for each kind.</summary>
    public IEnumerable<string[]> Rows => Showings.Select(showing => Array.ConvertAll(Columns, column => column.Cell(showing)));

    /// <summary>Each broken invariant, after the name of its kind.</summary>
    public IEnumerable<string> Violations =>
        Showings.SelectMany(showing => showing.Violations.Select(violation => $"{showing.Name}: {violation}"));

    /// <summary>Says what the table's figures cover.</summary>
    public string Legend =>
        "Messages, rounds and edge changes are the mean in a step, with the most in brackets. The gap, the degree, lookups and invariants "
        + $"are read at up to {Showings.Max(showing => showing.Readings.Count)} points, so a brief extreme between two can be missed.";

    /// <summary>The measures over the workload and the costs of a step, less those that are 0 throughout.</summary>
    public IEnumerable<Plot> Plots => ((Plot[])
    [
        Timeline("gap", "Spectral gap", "1 − λ2 of the random walk", reading => reading.Gap),
        Timeline("degree", "Highest degree", "neighbours", reading => reading.MaxDegree),
        Timeline("messages", "Messages in a step", "mean since the last point", reading => reading.Messages) with { LogY = true },
        Timeline("hops", "Hops in a lookup", "mean", reading => reading.Hops),
        Bars("rounds", "Rounds in a step", costs => costs.Rounds),
        Bars("edge-changes", "Edge changes in a step", costs => costs.EdgeChanges),
        Timeline("nodes", "Size", "nodes", reading => reading.Nodes),
    ]).Where(plot => plot.Series.Any(series => series.Points.Any(point => point.Y > 0)));

    /// <summary>The whole page, with the table and the plots inside it.</summary>
    public string ToHtml()
    {
        // Built as a tree, so that no name from a user's file can become markup.
        var page = new XElement("html", new XAttribute("lang", "en"),
            new XElement("head",
                new XElement("meta", new XAttribute("charset", "utf-8")),
                new XElement("meta", new XAttribute("name", "viewport"), new XAttribute("content", "width=device-width, initial-scale=1")),
                new XElement("title", "Overlays compared"),
                new XElement("style", Style)),
            new XElement("body",
                new XElement("h1", "Overlays compared"),
                new XElement("p", SvgPlot.Text($"Simulated on {Workload.Description}. Seed {Seed}.")),
                Styled("div", "table", new XElement("table",
                    new XElement("thead", new XElement("tr", Headers.Select(header => new XElement("th", header)))),
                    new XElement("tbody", Rows.Select(row =>
                        new XElement("tr", row.Select((cell, index) => new XElement(index == 0 ? "th" : "td", cell))))))),
                Styled("p", "note", Legend),
                Violations.Select(violation => Styled("p", "broken", SvgPlot.Text(violation))),
                Styled("div", "plots", "", Plots.Select(plot => new XElement("img",
                    new XAttribute("alt", $"{plot.Title}, for each kind"),
                    new XAttribute("src", $"data:image/svg+xml;base64,{Convert.ToBase64String(Encoding.UTF8.GetBytes(plot.ToSvg()))}")))),
                new XElement("h2", "Settings"),
                new XElement("ul", Showings.Select(showing => new XElement("li", new XElement("code", showing.Blueprint.ToString()))))));
        return $"<!DOCTYPE html>\n{page}\n";
    }

    private static XElement Styled(string tag, string style, params object[] content) => new(tag, new XAttribute("class", style), content);

    private static string Cost(Summary cost) => $"{cost.Mean:#,0.0} ({cost.Max:#,0})";

    private Plot Timeline(string name, string title, string label, Func<Reading, double?> value) => new(name, title, Workload.Unit, label,
    [
        .. Showings.Select(showing => new Series(
            showing.Name,
            showing.Readings.Where(reading => value(reading) is not null).Select(reading => ((double)reading.At, value(reading)!.Value)))),
    ]);

    private Plot Bars(string name, string title, Func<StepCosts, Summary> cost)
    {
        var costs = Showings.Select(showing => cost(showing.Costs)).ToList();
        var logarithmic = costs.Max(each => each.Max) > 30 * costs.Min(each => each.Mean);
        var bars = Plot.Bars(
            name, title, logarithmic ? "logarithmic scale" : "", Showings.Select(showing => showing.Name),
            ("mean", costs.Select(each => each.Mean)), ("99th percentile", costs.Select(each => each.P99)),
            ("most", costs.Select(each => each.Max)));
        return bars with { LogY = logarithmic };
    }
}
