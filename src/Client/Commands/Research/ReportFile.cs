using OrleansOverlay.Lab.Comparison;

namespace OrleansOverlay.Client.Commands;

/// <summary>
/// Where a comparison will go, in the format of its extension. A bad path is refused before the runs.
/// </summary>
internal sealed class ReportFile
{
    private readonly Action<Report, TextWriter> write;

    public ReportFile(string path)
    {
        ExportFile.CheckPath(path, example: "comparison.html");
        Name = path;
        write = Path.GetExtension(path).ToLowerInvariant() switch
        {
            "" or ".html" or ".htm" => (report, output) => output.Write(report.ToHtml()),
            ".csv" => (report, output) => report.WriteCsv(output),
            ".json" => (report, output) => output.WriteLine(report.ToJson().ToJsonString(Output.JsonOptions)),
            ".svg" => (report, output) => output.Write(ReportPlots.Gap(report).ToSvg()),
            var other => throw OverlayException.BadInput(
                $"a comparison cannot be written as '{other}'; end the name in .html, .csv, .json or .svg"),
        };
    }

    public string Name { get; }

    public void Write(Report report)
    {
        using var output = File.CreateText(Name);
        write(report, output);
    }
}
