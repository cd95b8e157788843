using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Lab.Plots;

/// <summary>How a series is drawn.</summary>
internal enum Stroke
{
    /// <summary>A line, with a marker on each point if there are few.</summary>
    Solid,

    /// <summary>For a bound or a published curve.</summary>
    Dashed,

    /// <summary>Markers alone.</summary>
    Points,
}

/// <summary>One curve of a plot, with its name in the legend.</summary>
internal sealed record Series(string Name, IEnumerable<(double X, double Y)> Points, Stroke Stroke = Stroke.Solid)
{
    /// <summary>A copy of the points that were given.</summary>
    public IEnumerable<(double X, double Y)> Points { get; } = [.. Points];

    /// <summary>A confidence interval at some of the points, which is shaded.</summary>
    public IReadOnlyList<(double X, double Low, double High)> Band { get; private init; } = [];

    /// <summary>A curve through some means, in the band of their intervals.</summary>
    public static Series OfMeans(string name, IEnumerable<(double X, Estimate Y)> points)
    {
        var all = points.ToList();
        return new Series(name, all.Select(point => (point.X, point.Y.Mean)))
        {
            Band =
            [
                .. from point in all
                   where point.Y.Spread is not null
                   select (point.X, point.Y.Mean - point.Y.Spread!.Value, point.Y.Mean + point.Y.Spread!.Value),
            ],
        };
    }
}

/// <summary>Curves over one pair of axes. Points that an axis cannot show, such as 0 on a logarithmic one, are left out.</summary>
/// <param name="Name">The file's name without its ending, unique among all experiments.</param>
internal sealed record Plot(string Name, string Title, string XLabel, string YLabel, IReadOnlyList<Series> Series)
{
    /// <summary>Whether the horizontal axis is logarithmic.</summary>
    public bool LogX { get; init; }

    /// <summary>Whether the vertical axis is logarithmic.</summary>
    public bool LogY { get; init; }

    /// <summary>If set, the plot is a bar chart: a point's X is an index into these labels.</summary>
    public IReadOnlyList<string>? Categories { get; init; }

    /// <summary>A bar chart, with a group of bars for each category.</summary>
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
