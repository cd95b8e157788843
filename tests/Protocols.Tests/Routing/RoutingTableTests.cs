using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Protocols.Routing;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Protocols.Tests.Routing;

public sealed class RoutingTableTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Between_steps_every_node_routes_as_if_it_saw_its_neighbours_links(int seed)
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", "routing=non"), seed);
        simulator.GrowTo(60);
        for (var round = 0; round < 6; round++)
        {
            simulator.Attack("random", 25, seed + round);
            AssertListsAreCurrent(simulator);
        }

        simulator.Lose([.. simulator.Roster.Members.Take(10).Select(node => node.Name)]);
        AssertListsAreCurrent(simulator);
    }

    [Theory]
    [InlineData("greedy", 0)]
    [InlineData("non", 1)]
    public void A_step_sends_a_list_over_a_link_at_most_once_and_only_for_NoN(string routing, int most)
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", $"routing={routing}"), 3);
        simulator.GrowTo(100);
        List<(NodeId, NodeId)> lists = [];
        simulator.Delivered += envelope => lists.AddRange(
            envelope.Message is LinkList<SkipPeer> or LinkDelta<SkipPeer> or AskLinks ? [(envelope.From, envelope.To)] : []);

        simulator.Apply(Change.Join("x"));

        Assert.Equal(most, lists.CountBy(link => link).Select(link => link.Value).DefaultIfEmpty().Max());
    }

    [Theory]
    [InlineData("skip-graph")]
    [InlineData("chord")]
    [InlineData("hypercube")]
    [InlineData("symphony")]
    public void Churn_keeps_every_list_by_differences_alone_and_a_keep_alive_finds_those_that_were_lost(string kind)
    {
        var simulator = new Simulator(Blueprint.Parse(kind, "routing=non"), 1);
        var asked = 0;
        simulator.Delivered += envelope => asked += envelope.Message is AskLinks ? 1 : 0;
        simulator.GrowTo(60);
        simulator.Attack("random", 60, 1);
        var node = simulator.Roster.Members[0].Name;

        Assert.Equal((0, 0), (MendedByKeepAlives(simulator), asked));
        simulator.Send(node, new ForgetLists());
        Assert.Equal(simulator[node].State.Neighbors().Count, MendedByKeepAlives(simulator));
        Assert.Equal(0, MendedByKeepAlives(simulator));
    }

    [Fact]
    public void A_difference_for_a_stale_list_is_noticed_by_its_hash()
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", "routing=non"), 1);
        simulator.GrowTo(60);
        var left = ((SkipState)simulator["n5"].State).Rungs[0].Left;

        simulator.Send(left.Key, new ForgetLists());
        simulator.Apply(Change.Join("n5!"));

        Assert.Equal(((SkipState)simulator["n5"].State).Peers(), ListsOf(simulator, left.Key).LinksOf(simulator["n5"].Id)!);
    }

    private static RoutingTable<SkipPeer> ListsOf(Simulator simulator, string node) =>
        (RoutingTable<SkipPeer>)((SkipNode)simulator[node]).Lists;

    private static int MendedByKeepAlives(Simulator simulator) =>
        simulator.Roster.Members.Sum(node => simulator.Send(node.Name, new SendKeepAlives()).Outcomes.Count);

    private static void AssertListsAreCurrent(Simulator simulator)
    {
        var names = simulator.Roster.Members.Select(node => node.Name).ToList();
        foreach (var (from, to) in names.SelectMany(from => names.Where(to => to != from).Select(to => (from, to))))
        {
            var target = Position.Ordered(to);
            var (next, plan) = Router.TwoPhase.Choose(
                new SkipPeer(simulator[from].Id, from), Peers(from), peer => Peers(peer.Key), peer => Clockwise.Between(peer.Key, target),
                null)!.Value;

            Assert.Equal(new Hop(next.Id, plan), simulator[from].Route(target, null, simulator.Random));
        }

        SkipPeer[] Peers(string node) => ((SkipState)simulator[node].State).Peers();
    }
}
