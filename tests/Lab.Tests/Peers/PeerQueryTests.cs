using MathNet.Numerics.Distributions;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Lab.Tests.Peers;

public sealed class PeerQueryTests
{
    [Theory]
    [InlineData("dex")]
    [InlineData("supervised-tree")]
    public void A_broadcast_is_heard_once_by_each_node_and_crosses_no_link_more_than_twice(string kind)
    {
        var overlay = Grown(kind, 300, seed: 1);
        var ends = overlay.View().Nodes.Sum(node => node.State.Neighbors().Count);

        foreach (var id in (long[])[1, 2])
        {
            var traffic = overlay.Send("n7", new Broadcast(id, "n7", [1]));

            Assert.Equal(
                overlay.Roster.Members.Select(node => node.Name).Order(),
                traffic.Outcomes.Cast<Heard>().Select(heard => heard.Node).Order());
            Assert.InRange(traffic.Messages, 300, ends);
        }
    }

    /// <summary>Degrees differ several times over in both, so a walk without the correction fails this by far.</summary>
    [Theory]
    [InlineData("dex", 1, 12)]
    [InlineData("skip-graph", 3, 12)]
    [InlineData("dex", 2, 50, Traits = ["Size", "Sweep"])]
    [InlineData("skip-graph", 3, 50, Traits = ["Size", "Sweep"])]
    public void Samples_pass_a_chi_square_test_for_uniformity(string kind, int seed, int each)
    {
        const int Nodes = 200;
        var overlay = Grown(kind, Nodes, seed);

        var drawn = overlay.Send("n1", new RandomPeers(Nodes * each, RandomPeers.StepsFor(Nodes))).Outcomes.Cast<Drawn>()
            .CountBy(end => end.Peer.Name).ToList();

        Assert.Equal(Nodes, drawn.Count);
        Assert.InRange(ChiSquared.CDF(Nodes - 1, drawn.Sum(count => Math.Pow(count.Value - each, 2) / each)), 0.001, 0.999);
    }

    [Fact]
    public void A_walk_on_a_bipartite_graph_ends_on_both_sides()
    {
        var drawn = Grown("dex", 2, seed: 1).Send("n1", new RandomPeers(1000, RandomPeers.StepsFor(2))).Outcomes.Cast<Drawn>();

        Assert.InRange(drawn.Count(end => end.Peer.Name == "n1"), 440, 560);
    }

    private static Simulator Grown(string kind, int nodes, int seed)
    {
        var overlay = new Simulator(Blueprint.Parse(kind), seed);
        overlay.GrowTo(nodes);
        return overlay;
    }
}
