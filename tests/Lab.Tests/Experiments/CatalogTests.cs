using System.Xml.Linq;
using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Lab.Tests.Experiments;

public sealed class CatalogTests
{
    public static TheoryData<string> Names => [.. Catalog.All.Select(experiment => experiment.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void At_its_quick_size_an_experiment_writes_a_table_and_plots_that_hold_its_points(string name)
    {
        var folder = Directory.CreateTempSubdirectory("overlay-experiment-");
        try
        {
            var result = Run(name, 1);
            var files = ResultFiles.Write(result, folder.FullName);

            Assert.NotEmpty(result.Rows);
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
    [InlineData("non-percolation")]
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
