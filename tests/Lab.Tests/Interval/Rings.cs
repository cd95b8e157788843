using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

internal static class Rings
{
    /// <param name="blueprint">A kind and its settings, with spaces between.</param>
    public static Simulator Grown(string blueprint, int nodes, int seed = 1)
    {
        var words = blueprint.Split(' ');
        var simulator = new Simulator(Blueprint.Parse(words[0], words[1..]), seed);
        simulator.GrowTo(nodes);
        return simulator;
    }

    public static string AnyNode(this Simulator simulator) => simulator.Roster.Members[simulator.Random.Next(simulator.Roster.Count)].Name;

    public static Neighborhood<Segment> Here(this Simulator simulator, string name) => ((CellNode<Segment>)simulator[name]).Here!;

    /// <summary>A random node leaves or crashes.</summary>
    public static void DropAny(this Simulator simulator) =>
        simulator.Apply(simulator.Random.Next(2) == 0 ? Change.Leave(simulator.AnyNode()) : Change.Crash(simulator.AnyNode()));

    /// <summary>Routes from a random node to a random point, and checks that the lookup followed links to the owner.</summary>
    public static int RouteAny(this Simulator simulator)
    {
        var point = simulator.Random.NextPoint();
        var arrived = simulator.Route(simulator.AnyNode(), new Position(point));

        Assert.NotNull(arrived);
        Assert.True(simulator.Here(arrived.Owner.Name).Cell.Own.Contains(point));
        Assert.All(arrived.Trail.Names.Zip(arrived.Trail.Names.Skip(1)), hop =>
            Assert.Contains(simulator[hop.Second].Id, simulator[hop.First].State.Neighbors()));
        return arrived.Trail.Hops;
    }
}
