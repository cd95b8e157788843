using MathNet.Numerics.Distributions;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Protocols.Tests.SkipGraphs;

public sealed class SkipWalkTests
{
    [Theory]
    [InlineData(100, true, "sampler=bucket")]
    [InlineData(100, false, "sampler=bucket")]
    [InlineData(100, true, "sampler=maximal-edge")]
    [InlineData(100, false, "sampler=maximal-edge")]
    [InlineData(100, true, "sampler=maximal-edge", "alphabet=16")]
    [InlineData(4, false, "sampler=bucket")]
    public void Walks_from_one_node_sample_every_node_about_equally(int nodes, bool hotStart, params string[] settings)
    {
        var simulator = Grown(nodes, settings);

        var counts = Ends(simulator, new SkipWalk(HotStart: hotStart), 50 * nodes);

        AssertFits(counts, _ => 1.0 / nodes, simulator);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(7)]
    public void The_search_for_a_random_prefix_ends_where_the_layout_says(int alphabet)
    {
        var simulator = Grown(40, $"alphabet={alphabet}");
        var states = simulator.View().Nodes.Select(node => (SkipState)node.State).OrderBy(state => state.Key, StringComparer.Ordinal)
            .ToList();
        var chances = states.Select(state => state.Key).Zip(new SkipLayout([.. states.Select(state => state.Vector)]).HotStart())
            .ToDictionary();

        var counts = Enumerable.Range(0, 8000)
            .Select(_ => new PrefixSearch(new WalkStep(0, 0, 1, []), 0, simulator.Random.Next(alphabet), simulator["n1"].Id, 0))
            .CountBy(search => Samples(simulator, search).Single()).ToDictionary();

        AssertFits(counts, name => chances[name], simulator);
    }

    [Theory]
    [InlineData("bucket")]
    [InlineData("maximal-edge")]
    public void The_live_expander_is_the_layouts_and_lies_within_the_skip_graph(string sampler)
    {
        var nodes = Grown(200, $"sampler={sampler}").View().Nodes.OrderBy(node => node.Name, StringComparer.Ordinal).ToList();
        var edges = sampler == "bucket" ? WalkEdges.Bucket : WalkEdges.Maximal;
        var defined = new SkipLayout([.. nodes.Select(node => ((SkipState)node.State).Vector)]).Expander(edges);

        Assert.All(nodes.Index(), node =>
        {
            var ends = ((SkipState)node.Item.State).Ends(edges);
            Assert.Equal(defined[node.Index].Select(end => nodes[end].Id.Serial).Order(), ends.Select(end => end.Serial).Order());
            Assert.Subset(node.Item.State.Neighbors().ToHashSet(), ends.ToHashSet());
        });
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(30)]
    public void One_walk_gives_as_many_samples_as_asked_for(int nodes) =>
        Assert.Equal(SkipWalk.MaxCount, Samples(Grown(nodes, "sampler=maximal-edge"), new SkipWalk(SkipWalk.MaxCount)).Count());

    private static Simulator Grown(int nodes, params string[] settings)
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", settings), 1);
        simulator.GrowTo(nodes);
        return simulator;
    }

    private static IEnumerable<string> Samples(Simulator simulator, Query walk) =>
        simulator.Send("n1", walk).Outcomes.OfType<SkipSample>().Single().Nodes.Select(node => node.Name);

    private static Dictionary<string, int> Ends(Simulator simulator, Query walk, int walks) =>
        Enumerable.Range(0, walks).SelectMany(_ => Samples(simulator, walk)).CountBy(name => name).ToDictionary();

    private static void AssertFits(Dictionary<string, int> counts, Func<string, double> chance, Simulator simulator)
    {
        var total = counts.Values.Sum();
        var chiSquared = simulator.Roster.Members.Sum(node =>
            Math.Pow(counts.GetValueOrDefault(node.Name) - (total * chance(node.Name)), 2) / (total * chance(node.Name)));

        Assert.InRange(chiSquared, 0, ChiSquared.InvCDF(simulator.Roster.Count - 1, 0.9999));
    }
}
