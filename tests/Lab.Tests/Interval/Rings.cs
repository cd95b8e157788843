using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

internal static class Rings
{
    /// <param name="overlay">A kind and its settings, with spaces between.</param>
    public static Simulator Grown(string overlay, int nodes, int seed = 1) => IntervalExperiments.Grown(overlay, nodes, seed);

    public static double Smoothness(this Simulator simulator) => IdScheme.Smoothness(simulator.Segments());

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

    public static int[] Hops(this Simulator simulator, int lookups) => [.. Enumerable.Range(0, lookups).Select(_ => simulator.RouteAny())];

    public static TOutcome Ask<TOutcome>(this Simulator simulator, ItemQuery query) =>
        Assert.IsType<TOutcome>(Assert.Single(simulator.Send(simulator.AnyNode(), query).Outcomes), exactMatch: false);
}
