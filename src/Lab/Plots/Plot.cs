namespace OrleansOverlay.Lab.Plots;

public enum Stroke
{
    /// <summary>A line, with a marker on each point if there are few.</summary>
    Solid,

    /// <summary>For a bound or a published curve.</summary>
    Dashed,

    /// <summary>Markers alone.</summary>
    Points,
}

public sealed record Series(string Name, IEnumerable<(double X, double Y)> Points, Stroke Stroke = Stroke.Solid)
{
    public IEnumerable<(double X, double Y)> Points { get; } = [.. Points];
}

/// <summary>Curves over one pair of axes. Points that an axis cannot show, such as 0 on a logarithmic one, are left out.</summary>
/// <param name="Name">The file's name without its ending, unique among all experiments.</param>
public sealed record Plot(string Name, string Title, string XLabel, string YLabel, IReadOnlyList<Series> Series)
{
    public bool LogX { get; init; }

    public bool LogY { get; init; }

    /// <summary>If set, the plot is a bar chart: a point's X is an index into these labels.</summary>
    public IReadOnlyList<string>? Categories { get; init; }

    /// <param name="series">Each with one value for each category.</param>
    public static Plot Bars(
        string name, string title, string valueLabel, IEnumerable<string> categories,
        params IEnumerable<(string Name, IEnumerable<double> Values)> series) =>
        new(name, title, "", valueLabel, [.. series.Select(bars => new Series(bars.Name, bars.Values.Select((y, x) => ((double)x, y))))])
        {
            Categories = [.. categories],
        };

    /// <summary>A standalone image that needs no font file, script or style sheet.</summary>
    public string ToSvg() => SvgPlot.Render(this);
}
