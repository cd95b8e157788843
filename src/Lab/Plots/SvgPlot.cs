using System.Globalization;
using System.Text;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace OrleansOverlay.Lab.Plots;

/// <summary>Draws every plot in one style.</summary>
internal static class SvgPlot
{
    private const int Width = 720;
    private const int Height = 400;
    private const int MostMarkers = 40;
    private const byte BandOpacity = 56;

    // Okabe and Ito's colours, which stay apart for colour-blind readers. Markers differ too.
    private static readonly OxyColor[] Colors =
        [.. "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #000000 #8C6D31 #999999".Split(' ').Select(OxyColor.Parse)];

    private static readonly MarkerType[] Markers = [MarkerType.Circle, MarkerType.Square, MarkerType.Triangle, MarkerType.Diamond];

    public static string Render(Plot plot)
    {
        var model = new PlotModel
        {
            Title = Text(plot.Title),
            TitleFontSize = 16,
            DefaultFontSize = 13,
            DefaultFont = "Arial",
            Background = OxyColors.White,
            PlotAreaBorderColor = OxyColors.Gray,
            Padding = new OxyThickness(12, 10, 24, 10),
            Culture = CultureInfo.InvariantCulture,
            IsLegendVisible = plot.Series.Count > 1,
        };
        model.Legends.Add(new Legend
        {
            LegendPlacement = LegendPlacement.Outside,
            LegendPosition = LegendPosition.BottomCenter,
            LegendOrientation = LegendOrientation.Horizontal,
            LegendSymbolLength = 24,
            LegendLineSpacing = 4,
            LegendItemSpacing = 20,
            LegendFontSize = 13,
        });

        var height = Height + (8 * plot.Series.Count);
        if (plot.Categories is { } categories)
        {
            AddBars(model, plot, categories);
            height = 150 + (categories.Count * (12 + (14 * plot.Series.Count)));
        }
        else
        {
            AddCurves(model, plot);
        }

        var exporter =
            new SvgExporter { Width = Width, Height = height, UseVerticalTextAlignmentWorkaround = true, TextMeasurer = new TextRuler() };
        return exporter.ExportToString(model).TrimStart('\uFEFF');
    }

    /// <summary>
    /// XML has no way to write control characters, halves of surrogate pairs or the last two code points of the basic plane.
    /// </summary>
    public static string Text(string text) =>
        string.Concat(text.EnumerateRunes().Select(rune => Rune.IsControl(rune) || rune.Value is 0xFFFE or 0xFFFF ? " " : rune.ToString()));

    private static void AddCurves(PlotModel model, Plot plot)
    {
        var curves = plot.Series.Select(series => Shown(plot, series).Select(point => new DataPoint(point.X, point.Y)).ToList()).ToList();
        var all = curves.SelectMany(points => points).ToList();
        model.Axes.Add(NewAxis(AxisPosition.Bottom, plot.XLabel, plot.LogX, fromZero: false, all.ConvertAll(point => point.X)));
        List<double> heights =
            [.. all.Select(point => point.Y), .. plot.Series.SelectMany(series => series.Band).Select(point => point.High)];
        model.Axes.Add(NewAxis(AxisPosition.Left, plot.YLabel, plot.LogY, fromZero: true, heights));
        AddBands(model, plot, floor: plot.LogY ? heights.Where(height => height > 0).DefaultIfEmpty(1).Min() : 0);
        foreach (var (index, series) in plot.Series.Index())
        {
            var marked = series.Stroke == Stroke.Points || (series.Stroke == Stroke.Solid && curves[index].Count <= MostMarkers);
            var line = new LineSeries
            {
                Title = curves[index].Count > 0 ? Text(series.Name) : null,
                Color = Colors[index % Colors.Length],
                MarkerFill = Colors[index % Colors.Length],
                MarkerType = marked ? Markers[index % Markers.Length] : MarkerType.None,
                MarkerSize = 3.5,
                StrokeThickness = 1.75,
                LineStyle = series.Stroke switch { Stroke.Solid => LineStyle.Solid, Stroke.Dashed => LineStyle.Dash, _ => LineStyle.None },
            };
            line.Points.AddRange(curves[index]);
            model.Series.Add(line);
        }
    }

    /// <param name="floor">Where a band is cut off. An interval may reach below 0, which no measure here can.</param>
    private static void AddBands(PlotModel model, Plot plot, double floor)
    {
        foreach (var (index, series) in plot.Series.Index().Where(series => series.Item.Band.Count > 0))
        {
            var band = new AreaSeries
            {
                Color = OxyColors.Transparent,
                Color2 = OxyColors.Transparent,
                Fill = OxyColor.FromAColor(BandOpacity, Colors[index % Colors.Length]),
            };
            band.Points.AddRange(series.Band.Select(point => new DataPoint(point.X, Math.Max(floor, point.High))));
            band.Points2.AddRange(series.Band.Select(point => new DataPoint(point.X, Math.Max(floor, point.Low))));
            model.Series.Add(band);
        }
    }

    private static void AddBars(PlotModel model, Plot plot, IReadOnlyList<string> categories)
    {
        var labels = new CategoryAxis { Position = AxisPosition.Left, StartPosition = 1, EndPosition = 0, GapWidth = 0.5 };
        labels.Labels.AddRange(categories.Select(Text));
        model.Axes.Add(labels);

        var values = plot.Series.SelectMany(series => Shown(plot, series)).Select(point => point.Y).ToList();
        var axis = NewAxis(AxisPosition.Bottom, plot.YLabel, plot.LogY, fromZero: true, values);
        axis.MaximumPadding = 0.12;
        var start = plot.LogY ? Math.Pow(10, Math.Ceiling(Math.Log10(values.DefaultIfEmpty(1).Min())) - 1) : 0;
        axis.Minimum = Math.Min(start, values.DefaultIfEmpty(1).Min());
        model.Axes.Add(axis);
        foreach (var (index, series) in plot.Series.Index())
        {
            var bars = new BarSeries
            {
                Title = Text(series.Name),
                FillColor = Colors[index % Colors.Length],
                BaseValue = start,
                LabelFormatString = "{0:#,0.###}",
                LabelMargin = 4,
                FontSize = 11,
            };
            bars.Items.AddRange(Shown(plot, series).Select(point => new BarItem(Rounded(point.Y), (int)point.X)));
            model.Series.Add(bars);
        }
    }

    private static Axis NewAxis(AxisPosition position, string title, bool logarithmic, bool fromZero, List<double> values)
    {
        Axis axis = logarithmic ? new LogarithmicAxis() : new LinearAxis();
        (axis.Position, axis.Title) = (position, Text(title));
        axis.AxisTitleDistance = position == AxisPosition.Left ? 18 : 10;
        (axis.MajorGridlineStyle, axis.MajorGridlineColor) = (LineStyle.Solid, OxyColor.FromRgb(230, 230, 230));
        (axis.MinimumPadding, axis.MaximumPadding, axis.MinorTickSize) = (0.03, 0.04, 0);
        axis.IntervalLength = position == AxisPosition.Left ? 40 : 70;
        axis.LabelFormatter = value =>
            value.ToString(Math.Abs(value) is > 1e-15 and < 1e-4 ? "0.#e0" : "#,0.#####", CultureInfo.InvariantCulture);
        if (!logarithmic && fromZero && values.TrueForAll(value => value >= 0))
        {
            var highest = values.DefaultIfEmpty().Max();
            (axis.Minimum, axis.Maximum) = (0, highest > 0 ? highest * (position == AxisPosition.Left ? 1.06 : 1.12) : 1);
        }

        if (!logarithmic && values.TrueForAll(double.IsInteger))
        {
            axis.MinimumMajorStep = 1;
        }

        return axis;
    }

    private static IEnumerable<(double X, double Y)> Shown(Plot plot, Series series) => series.Points.Where(point =>
        double.IsFinite(point.X) && double.IsFinite(point.Y) && (!plot.LogX || point.X > 0) && (!plot.LogY || point.Y > 0));

    private static double Rounded(double value) => Math.Round(value, Math.Abs(value) switch { >= 100 => 0, >= 10 => 1, >= 1 => 2, _ => 3 });
}
