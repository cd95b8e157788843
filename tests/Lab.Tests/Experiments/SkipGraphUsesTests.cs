using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Lab.Tests.Experiments;

public sealed class SkipGraphUsesTests
{
    [Fact]
    public void With_half_the_nodes_failed_nearly_all_survivors_stay_connected()
    {
        var figures = Run("skip-faults");

        Assert.InRange(figures["survivors still connected after 50% fail at random, %"], 98, 100);
        Assert.InRange(figures["survivors still connected after 90% fail at random, %"], 1, 90);
        Assert.InRange(figures["most nodes cut off for each that the adversary deletes"], 0.1, 1 / 0.18);
    }

    [Fact]
    public void One_walk_hits_a_large_set_within_the_bound_and_estimates_its_share()
    {
        var figures = Run("skip-walks");

        Assert.InRange(figures["chance that 64 steps miss a tenth of the nodes"], 0, Math.Pow(1 - (0.124 * 0.1), 64));
        Assert.Equal(0.1, figures["that share as 64 steps estimate it"], tolerance: 0.025);
    }

    [Fact]
    public void Splitting_the_heaviest_node_of_a_walk_keeps_loads_within_eight_times_the_mean()
    {
        var figures = Run("skip-balance");

        Assert.InRange(figures["highest load over the mean, ln k steps of a walk"], 1, 8);
        Assert.True(figures["highest load over the mean, one sample"] > 8);
    }

    private static Dictionary<string, double> Run(string name) => Catalog.Find(name)
        .Run(ExperimentSize.Quick, 1, null, TestContext.Current.CancellationToken).Rows.ToDictionary(row => row.What, row => row.Measured);
}
