using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Routing;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Lab.Tests.Experiments;

public sealed class RoutingGraphTests
{
    [Theory]
    [InlineData(1, 1500, 1.0)]
    [InlineData(1, 1500, 0.3)]
    [InlineData(2, 40, 1.0)]
    public void Percolation_links_each_pair_both_ways_with_the_defined_chance(int dimensions, int side, double kept)
    {
        var graph = new Percolation(dimensions, side, new Random(1), kept);
        var (expected, found) = (new double[12], new int[12]);
        for (var node = 0; node < graph.Count; node++)
        {
            var links = graph.LinksOf(node).ToHashSet();
            Assert.Equal(links.Count, graph.LinksOf(node).Length);
            Assert.All(links, link => Assert.Contains(node, graph.LinksOf(link)));
            for (var other = 0; other < node; other++)
            {
                var distance = graph.Distance(node, other);
                expected[int.Log2(distance)] += distance == 1 ? 1 : kept / Math.Pow(distance, dimensions);
                found[int.Log2(distance)] += links.Contains(other) ? 1 : 0;
            }
        }

        Assert.Equal(expected[0], found[0]);
        Assert.All(expected.Zip(found), band => Assert.Equal(band.First, band.Second, tolerance: 4 * Math.Sqrt(band.First)));
    }

    [Theory]
    [InlineData(16)]
    [InlineData(24, Traits = ["Size", "Sweep"])]
    public void On_a_percolation_graph_NoN_beats_greedy_and_stale_lists_fall_between(int logN)
    {
        var random = new Random(1);
        var graph = new Percolation(1, 1 << logN, random);

        var (non, stale, greedy) = (Mean(Router.TwoPhase, default), Mean(Router.TwoPhase, new(Stale: 0.5)), Mean(Router.Greedy, default));

        Assert.InRange(stale, non + 0.2, greedy - 0.2);

        double Mean(Router router, ListFaults faults) => graph.Sample(router, 800, random, faults).Average();
    }

    [Fact]
    public void A_skip_graphs_routes_are_no_shorter_than_its_shortest_paths()
    {
        var random = new Random(1);
        var graph = new SkipRoutingGraph(1024, 2, random);

        var (non, greedy) = (Mean(Router.TwoPhase), Mean(Router.Greedy));

        Assert.InRange(non, graph.MeanDistanceFrom(0), 0.8 * greedy);

        double Mean(Router router) => Enumerable.Range(0, 1024).Average(target => graph.Hops(router, 0, target, random));
    }

    [Fact]
    public void The_Laplacians_gap_is_right_for_a_graph_with_uneven_degrees()
    {
        int[][] path = [[1], [0, 2], [1, 3], [2]];

        Assert.Equal(2 - Math.Sqrt(2), SkipGraphExperiments.LaplacianGap(path), tolerance: 1e-6);
    }

    [Fact]
    public void The_bucket_expander_keeps_its_gap_as_the_graph_grows() => Assert.All((int[])[512, 8192], nodes => Assert.InRange(
        SkipGraphExperiments.LaplacianGap(
            SkipLayout.Draw(nodes, new(Router.Greedy, 2, WalkEdges.Bucket), new Random(1)).Expander(WalkEdges.Bucket)),
        0.4,
        0.6));

    [Fact]
    public void A_prefix_that_no_node_has_goes_to_a_random_node_of_its_ring_or_to_the_first()
    {
        // No vector starts with 01, so a quarter of the searches stop in the ring of nodes 0 and 2.
        var layout = new SkipLayout(["001", "100", "000"]);

        Assert.Equal([0.25, 0.5, 0.25], layout.HotStart());
        Assert.Equal([0.375, 0.5, 0.125], Mixing.TiesToFirstNode(layout));
    }

    [Fact]
    public void A_walks_distribution_is_calculated_exactly()
    {
        // On a triangle, the chances go from (1, 0, 0) to (0, ½, ½) and (½, ¼, ¼).
        var qualities = Mixing.Walk([[1, 2], [0, 2], [0, 1]], [1, 0, 0], 2);

        Assert.Equal([2.0 / 3, 1.0 / 3, 1.0 / 6], qualities.Select(quality => quality.Distance), (a, b) => Math.Abs(a - b) < 1e-12);
        Assert.Equal((0.75, 1.5), (qualities[2].Least, qualities[2].Most));
    }
}
