using System.Xml.Linq;
using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Tests.Plots;

public sealed class PlotTests
{
    [Fact]
    public void Labels_stay_text()
    {
        var plot = new Plot("p", "<b>&\u0001λ₂ 😀", "x", "y", [new("</svg>", [(1, 1), (2, 4)]), new("other", [(1, 2)])]);

        Assert.Superset(new HashSet<string> { "<b>& λ₂ 😀", "</svg>" }, Texts(plot));
    }

    [Fact]
    public void Points_that_an_axis_cannot_show_are_left_out()
    {
        Plot Of(params (double, double)[] points) => new("p", "t", "x", "y", [new("s", points)]) { LogY = true };

        Assert.Equal(Of((1, 1), (4, 100)).ToSvg(), Of((1, 1), (2, 0), (3, double.NaN), (4, 100)).ToSvg());
    }

    [Fact]
    public void A_plot_with_no_points_still_has_its_title() =>
        Assert.Contains("empty", Texts(new Plot("p", "empty", "x", "y", [new("s", [])])));

    [Fact]
    public void Bars_carry_their_categories_and_values() => Assert.Superset(
        new HashSet<string> { "dex", "chord", "0.123", "1,235" },
        Texts(Plot.Bars("p", "t", "v", ["dex", "chord"], ("s", [0.12345, 1234.6]))));

    private static HashSet<string> Texts(Plot plot) =>
        [.. XDocument.Parse(plot.ToSvg()).Descendants().Where(element => element.Name.LocalName == "text")
            .Select(element => element.Value)];
}
