using OrleansOverlay.Protocols.Routing;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>What is wrong with the lists of neighbours' links (thesis 4.6.3).</summary>
/// <param name="Stale">The chance that a node knows its lists to be out of date.</param>
/// <param name="Broken">The chance that the second link of a NoN step has gone, unknown to the node that chose it.</param>
internal readonly record struct ListFaults(double Stale = 0, double Broken = 0);

/// <summary>A graph too large for the message simulator, on which the nodes' own router picks every hop.</summary>
internal abstract class RoutingGraph
{
    public abstract int Count { get; }

    public abstract int[] LinksOf(int node);

    public abstract int Distance(int node, int target);

    /// <summary>Hops between random pairs of nodes, one figure for each route.</summary>
    public double[] Sample(Router router, int routes, Random random, ListFaults faults = default) =>
    [
        .. Enumerable.Range(0, routes).Select(_ =>
        {
            BeforeRoute();
            return (double)Hops(router, random.Next(Count), random.Next(Count), random, faults);
        }),
    ];

    public int Hops(Router router, int source, int target, Random random, ListFaults faults = default)
    {
        var (node, hops) = (source, 0);
        for (Plan<int>? plan = null; node != target; hops++)
        {
            var links = LinksOf(node);

            // The links of the underlying ring or mesh never break, or a route could end short of its target.
            if (plan is { HasGoal: true, Goal: var goal } && Distance(node, goal) > 1 && random.NextDouble() < faults.Broken)
            {
                links = Array.FindAll(links, link => link != goal);
            }

            var stale = random.NextDouble() < faults.Stale;
            (node, plan) = router.Choose(node, links, link => stale ? null : LinksOf(link), peer => Distance(peer, target), plan)
                ?? throw new InvalidOperationException($"the route from {source} to {target} is stuck at {node}");
        }

        return hops;
    }

    protected virtual void BeforeRoute()
    {
    }
}

/// <summary>A skip graph built from its definition. Routes go clockwise, as on the live overlay.</summary>
internal sealed class SkipRoutingGraph(int nodes, int alphabet, Random random) : RoutingGraph
{
    private readonly SkipLayout layout = SkipLayout.Draw(nodes, new SkipSettings(Router.Greedy, alphabet, WalkEdges.Bucket), random);
    private readonly int[]?[] links = new int[nodes][];

    public override int Count => nodes;

    public override int[] LinksOf(int node) => links[node] ??= layout.Neighbors(node);

    public override int Distance(int node, int target) => (target - node + nodes) % nodes;

    public int Levels(int node) => layout.Rungs[node].Length;

    /// <summary>
    /// The baseline that 4.4.2 cites: a skip list's search, which starts at the source's highest level and only goes down.
    /// Greedy routing does better, because it may use any level of each node that it reaches.
    /// </summary>
    public int HopsLevelByLevel(int source, int target)
    {
        var (node, hops) = (source, 0);
        for (var level = Levels(source) - 1; level >= 0; level--)
        {
            for (; Distance(layout.Rungs[node][level].Right, target) < Distance(node, target); hops++)
            {
                node = layout.Rungs[node][level].Right;
            }
        }

        return hops;
    }

    /// <summary>The mean length of the shortest paths from one node.</summary>
    public double MeanDistanceFrom(int source)
    {
        var (seen, total) = (new bool[nodes], 0L);
        seen[source] = true;
        List<int> frontier = [source];
        for (var depth = 0; frontier.Count > 0; depth++)
        {
            total += (long)depth * frontier.Count;
            frontier = [.. frontier.SelectMany(LinksOf).Where(node => !seen[node] && (seen[node] = true))];
        }

        return (double)total / nodes;
    }
}
