using System.Text;
using System.Xml.Linq;
using OrleansOverlay.Lab.Comparison;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Lab.Tests.Comparison;

public sealed class ComparisonTests
{
    private static readonly Replay Churn = new(
        [[Change.Join("a"), Change.Join("b"), Change.Join("c")], [Change.Crash("b")], [Change.Leave("a"), Change.Leave("c")]], 6, 0);

    [Fact]
    public void A_showings_last_reading_is_the_overlay_that_the_workload_left()
    {
        var (blueprint, steps) = (Blueprint.Parse("law-siu"), new List<StepReport>());
        var simulator = new Simulator(blueprint, 7);
        simulator.Sequencer.StepEnded += steps.Add;
        simulator.GrowTo(50);

        var showing = Showing.Run(blueprint, Workload.Growth(50), 7, readings: 5);

        Assert.Equal([10, 20, 30, 40, 50], showing.Readings.Select(reading => reading.Nodes));
        Assert.Equal(Spectrum.Of(simulator.Protocol, simulator.View()).Gap, showing.Readings[^1].Gap!.Value, tolerance: 1e-6);
        Assert.Equal(StepCosts.Of(steps), showing.Costs);
        Assert.Null(showing.Hops);
    }

    [Fact]
    public void Under_attack_only_the_adversarys_moves_count_even_if_it_ends_early()
    {
        var showing = Showing.Run(Blueprint.Parse("skip-graph"), Workload.Attack(20, "shrink", 1000), 1);

        Assert.Equal(20, showing.Costs.Steps);
        Assert.Equal((20, 0), (showing.Readings[^1].At, showing.Readings[^1].Nodes));
    }

    [Fact]
    public void A_kind_is_named_by_the_settings_that_are_not_its_defaults() => Assert.Equal(
        "skip-graph alphabet=4", Showing.Run(Showing.Parse("Skip-Graph:routing=greedy, alphabet=4"), Workload.Growth(2), 1).Name);

    [Fact]
    public void The_report_loads_nothing_and_keeps_a_files_name_as_text()
    {
        var workload = Workload.Trace("<script>\u0007\uFFFF</script>.csv", Churn);
        var report = new Report(
            workload, 1, [.. ((string[])["skip-graph", "law-siu"]).Select(kind => Showing.Run(Showing.Parse(kind), workload, 1))]);

        var page = XDocument.Parse(report.ToHtml());

        Assert.Empty(page.Descendants("script"));
        Assert.Contains("<script>  </script>.csv", page.Descendants("p").First().Value, StringComparison.Ordinal);
        Assert.Equal(["skip-graph", "law-siu"], page.Descendants("tbody").Descendants("th").Select(cell => cell.Value));
        var sources = page.Descendants().Attributes().Where(attribute => attribute.Name.LocalName is "src" or "href").ToList();
        var plots = sources.ConvertAll(
            source => Encoding.UTF8.GetString(Convert.FromBase64String(source.Value["data:image/svg+xml;base64,".Length..])));
        Assert.Equal(7, plots.Count(plot => plot.Contains("skip-graph", StringComparison.Ordinal)));

        // A baseline routes no lookups, so the plot of hops leaves it out.
        Assert.Equal(6, plots.Count(plot => plot.Contains("law-siu", StringComparison.Ordinal)));
    }
}
