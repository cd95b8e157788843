using System.Xml.Linq;
using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Lab.Tests.Experiments;

public sealed class CatalogTests
{
    /// <summary>The published figures that the quick sizes do not meet. docs/results.md gives what is known of each cause.</summary>
    private static readonly Dictionary<string, string[]> KnownDisagreements = new()
    {
        ["non-skip-graph"] = ["NoN's saving over greedy, %", "shortest path's saving over NoN, 2^17 nodes, %"],
        ["maximal-edge"] = ["walks for each sample, with rejection"],
        ["maximal-edge-mixing"] =
        [
            "mutual edges once: share of the distance left by each late step",
            "mutual edges twice: share of the distance left by each late step",
        ],
    };

    /// <summary>How far even a known disagreement may be from the published figure, so that it cannot hide a broken algorithm.</summary>
    private const double WidestDisagreement = 0.4;

    public static TheoryData<string> Names => [.. Catalog.All.Select(experiment => experiment.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void At_its_quick_size_an_experiment_agrees_with_its_text_and_writes_a_table_and_plots(string name)
    {
        var folder = Directory.CreateTempSubdirectory("overlay-experiment-");
        try
        {
            var result = Run(name, 1);
            var files = ResultFiles.Write(result, folder.FullName);

            // DEX's table gives orders of growth alone, and a figure of ours must not pass for one of its own.
            Assert.Equal(name != "dex-table", result.Rows.Any(row => row.Published is not null));
            var disagreements = result.Rows.Where(row => row.Agrees == false).ToList();
            Assert.Equal(KnownDisagreements.GetValueOrDefault(name, []), disagreements.Select(row => row.What));
            Assert.All(disagreements, row => Assert.Equal(
                row.Published!.Value, row.Measured, tolerance: WidestDisagreement * Math.Abs(row.Published.Value - row.Ideal)));
            Assert.NotEmpty(result.Plots);
            Assert.Distinct(result.Rows.Select(row => row.What));
            Assert.Distinct(files);
            Assert.Equal(result.Rows.Count + 1, File.ReadAllLines(files[0]).Length);
            Assert.All(result.Plots.SelectMany(plot => plot.Series), series => Assert.NotEmpty(series.Points));
            Assert.All(
                result.Plots,
                plot => Assert.Equal("svg", XDocument.Load(Path.Combine(folder.FullName, $"{plot.Name}.svg")).Root!.Name.LocalName));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    [Theory]
    [InlineData("non-phases")]
    [InlineData("skip-walks")]
    public void The_seed_alone_decides_the_figures(string name)
    {
        Assert.Equal(Run(name, 1).Rows, Run(name, 1).Rows);
        Assert.NotEqual(Run(name, 1).Rows, Run(name, 2).Rows);
    }

    [Fact]
    public void A_cancelled_experiment_stops() => Assert.Throws<OperationCanceledException>(
        () => Catalog.Find("non-skip-graph").Run(ExperimentSize.Published, 1, null, new CancellationToken(canceled: true)));

    [Fact]
    public void A_misspelt_name_is_answered_with_the_nearest() =>
        Assert.Contains(
            "did you mean 'hot-start'", Assert.Throws<OverlayException>(() => Catalog.Find("hotstart")).Message, StringComparison.Ordinal);

    private static ExperimentResult Run(string name, int seed) =>
        Catalog.Find(name).Run(ExperimentSize.Quick, seed, null, TestContext.Current.CancellationToken);
}
