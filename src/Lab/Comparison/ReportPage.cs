using System.Text;
using System.Xml.Linq;
using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>A report as HTML. It is built as a tree, so that no name from a user's file can become markup.</summary>
internal static class ReportPage
{
    private const string Title = "Overlays compared";

    private const string Style = """
        body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff; max-width: 74rem;
          margin: 2rem auto; padding: 0 1rem }
        h1 { margin-bottom: 0 }
        h2 { font-size: 1.2rem; margin: 2rem 0 .25rem }
        .findings { background: #f3f6f9; border-left: 4px solid #0072b2; padding: .75rem 1rem .75rem 2rem }
        .findings li { margin: .25rem 0 }
        .table { overflow-x: auto }
        table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
        th, td { padding: .4rem .6rem; border-bottom: 1px solid #d8dee4; text-align: right; vertical-align: bottom }
        td, tbody th { white-space: nowrap }
        th:first-child { text-align: left }
        th small { display: block; font-weight: normal; color: #57606a }
        .best { font-weight: bold; background: #e3f4ea }
        .plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(30rem, 100%), 1fr)); gap: 1.5rem }
        img { width: 100% }
        .note { color: #57606a; font-size: .9rem }
        .broken { color: #b3261e }
        """;

    public static string Render(Report report)
    {
        var head = new XElement("head",
            new XElement("meta", new XAttribute("charset", "utf-8")),
            new XElement("meta",
                new XAttribute("name", "viewport"), new XAttribute("content", "width=device-width, initial-scale=1")),
            new XElement("title", Title),
            new XElement("style", Style));
        var body = new XElement("body",
            new XElement("h1", Title),
            Text("p", report.Scope),
            Styled("ul", "findings", "", report.Findings.Select(finding => Text("li", finding))),
            report.Violations.Select(violation => Styled("p", "broken", SvgPlot.Text(violation))),
            ResultTable.Of(report).Select(table => Section(report, table)),
            new XElement("h2", "Over time"),
            report.Seeds > 1 ? Styled("p", "note", "A line is the mean, and its band the 95% confidence interval.") : null,
            Styled("div", "plots", "", ReportPlots.Of(report).Select(Image)),
            new XElement("h2", "Settings"),
            new XElement("ul", report.Kinds.Select(kind => new XElement("li", Text("code", $"{kind.Blueprint}")))));
        return $"<!DOCTYPE html>\n{new XElement("html", new XAttribute("lang", "en"), head, body)}\n";
    }

    private static XElement Section(Report report, ResultTable table)
    {
        var rows = report.Kinds.Select((kind, row) =>
            new XElement("tr", Text("th", kind.Name), table.Columns.Select(column => Cell(column.Cells[row]))));
        var hasBest = table.Columns.Any(column => column.Cells.Any(cell => cell.IsBest));
        return new XElement("section",
            new XElement("h2", table.Title),
            Styled("div", "table", new XElement("table",
                new XElement("thead", new XElement("tr", new XElement("th", "Kind"), table.Columns.Select(Header))),
                new XElement("tbody", rows))),
            Styled("p", "note", hasBest ? $"Bold marks the best of a column. {table.Note}" : table.Note));
    }

    private static XElement Header(ResultTable.Column column) => new("th", column.Header, column.Better switch
    {
        Better.Higher => new XElement("small", "higher is better"),
        Better.Lower => new XElement("small", "lower is better"),
        _ => null,
    });

    private static XElement Cell(ResultTable.Cell cell) =>
        cell.IsBest ? Styled("td", "best", cell.Text) : new XElement("td", cell.Text);

    private static XElement Image(Plot plot) => new("img",
        new XAttribute("alt", $"{plot.Title}, for each kind"),
        new XAttribute("src", $"data:image/svg+xml;base64,{Convert.ToBase64String(Encoding.UTF8.GetBytes(plot.ToSvg()))}"));

    private static XElement Text(string tag, string text) => new(tag, SvgPlot.Text(text));

    private static XElement Styled(string tag, string style, params object[] content) =>
        new(tag, new XAttribute("class", style), content);
}
