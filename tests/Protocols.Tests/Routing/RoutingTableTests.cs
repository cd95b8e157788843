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
        simulator.Delivered += envelope => lists.AddRange(envelope.Message is LinkList<SkipPeer> ? [(envelope.From, envelope.To)] : []);

        simulator.Apply(Change.Join("x"));

        Assert.Equal(most, lists.CountBy(link => link).Select(link => link.Value).DefaultIfEmpty().Max());
    }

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
