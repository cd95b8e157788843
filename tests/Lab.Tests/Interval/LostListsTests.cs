using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Lab.Tests.Interval;

public sealed class LostListsTests
{
    [Theory]
    [InlineData("chord")]
    [InlineData("skip-graph")]
    public void Nodes_that_are_created_again_mend_their_lists_with_their_next_lookup_or_repair(string kind)
    {
        var simulator = Rings.Grown($"{kind} routing=non", 60);

        simulator.Recreate(simulator.Roster.Members.Where((_, index) => index % 2 == 0).Select(node => node.Name));
        simulator.DropAny();
        simulator.GrowTo(62);
        foreach (var node in simulator.Roster.Members)
        {
            Assert.NotNull(simulator.Route(node.Name, simulator.Protocol.Locate("key")));
        }

        Assert.All(simulator.Roster.Members, node => Assert.Empty(simulator.Send(node.Name, new SendKeepAlives()).Outcomes));
    }
}
