using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Protocols.Routing;
using static OrleansOverlay.Lab.Experiments.RoutingExperiments;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>Neighbour-of-neighbour routing with fewer links, in one phase, and with faulty lists: thesis 4.6 to 4.6.3.</summary>
internal static class RoutingTradeoffs
{
    public static void Degree(Trial trial)
    {
        var (worldPower, skipPower) = (20, trial.Size(10, 17));
        double[] shares = trial.Size([1, 0.5, 0.1], Enumerable.Range(0, 10).Select(deleted => 1 - (deleted / 10.0)).ToArray());
        int[] alphabets = trial.Size<int[]>([2, 20], [2, 3, 4, 6, 8, 12, 16, 20, 28, 36]);
        var worlds = trial.Each(shares, kept => Measure(new Percolation(1, 1 << worldPower, trial.Random, kept)), 0, 2);
        Dictionary<int, (double Levels, Estimate Hops)> byLevel = [];
        var skips = trial.Each(alphabets, alphabet =>
        {
            var graph = new SkipRoutingGraph(1 << skipPower, alphabet, trial.Random);
            byLevel[alphabet] = (Enumerable.Range(0, graph.Count).Average(graph.Levels), graph.HopsLevelByLevel(trial));
            return Measure(graph);
        }, 1, 2);

        var (binary, twenty) = (skips[0], skips[Array.IndexOf(alphabets, 20)]);
        var (above, below) = worlds.Zip(worlds.Skip(1)).First(pair => pair.Second.Non.Mean >= worlds[0].Greedy.Mean);
        var between = (worlds[0].Greedy.Mean - above.Non.Mean) / (below.Non.Mean - above.Non.Mean);
        var linksForAHop = (above.Degree.Mean - below.Degree.Mean) / (below.Non.Mean - above.Non.Mean);
        trial.Row($"percolation, 2^{worldPower} nodes: mean degree", 26, worlds[0].Degree);
        trial.Row(
            "percolation: degree at which NoN matches greedy at full degree", trial.AtPublishedSize(12),
            new Estimate(double.Lerp(above.Degree.Mean, below.Degree.Mean, between),
                linksForAHop * worlds[0].Greedy.Minus(above.Non).Spread));
        var halved = worlds[Array.IndexOf(shares, 0.5)];
        trial.Row("percolation: NoN hops with half of the links, over greedy's with all", 1, halved.Non.Over(worlds[0].Greedy));
        trial.Row($"skip graph, 2^{skipPower} nodes: NoN hops, alphabet 20", null, twenty.Non);
        trial.Row("that over greedy hops, alphabet 2", trial.AtPublishedSize(1), twenty.Non.Over(binary.Greedy), Relation.AtMost);
        trial.Row("that over level-by-level hops, alphabet 2", trial.AtPublishedSize(1), twenty.Non.Over(byLevel[2].Hops), Relation.AtMost);
        trial.Row("distinct neighbours, alphabet 2 over 20", trial.AtPublishedSize(4.3), binary.Degree.Over(twenty.Degree));
        trial.Row("links counted at each level, alphabet 2 over 20", trial.AtPublishedSize(4.3), byLevel[2].Levels / byLevel[20].Levels);
        trial.Note(BuiltNote);
        trial.Note($"{LazyNote} The mesh's own links are never deleted.");
        Draw("non-degree-percolation", $"Deleting links from a percolation graph of 2^{worldPower} nodes", worlds);
        Draw("non-degree-skip-graph", $"Alphabets from 36 down to 2 in a skip graph of 2^{skipPower} nodes", skips);

        (Estimate Degree, Estimate Greedy, Estimate Non) Measure(RoutingGraph graph) => (
            Estimate.Of(Enumerable.Range(0, Routes(trial)).Select(_ => (double)graph.LinksOf(trial.Random.Next(graph.Count)).Length)),
            graph.Hops(trial, Router.Greedy),
            graph.Hops(trial, Router.TwoPhase));

        void Draw(string name, string title, List<(Estimate Degree, Estimate Greedy, Estimate Non)> runs) =>
            trial.Plot(new Plot(name, title, "mean degree", "mean hops",
            [
                new("greedy", runs.Select(run => (run.Degree.Mean, run.Greedy.Mean))),
                new("NoN", runs.Select(run => (run.Degree.Mean, run.Non.Mean))),
            ]));
    }

    public static void Phases(Trial trial)
    {
        (string, Router, ListFaults)[] ways = [("two phases", Router.TwoPhase, default), ("one phase", Router.OnePhase, default)];
        var skip = Sweep(trial, "skip graph", SkipPowers(trial), Skip(trial), ways, 0);
        var world = Sweep(trial, "percolation", WorldPowers(trial, 24), World(trial), ways, 1);

        trial.Row("skip graph: one phase over two", 1, skip.Last[1].Over(skip.Last[0]));
        trial.Row("percolation: one phase over two", 1, world.Last[1].Over(world.Last[0]));
        trial.Note(BuiltNote);
        trial.Note(LazyNote);
        trial.Plot(new Plot("non-phases", "The two variants of NoN", "log2 of nodes", "mean hops",
        [
            .. skip.Curves.Select(curve => curve with { Name = $"skip graph, {curve.Name}" }),
            .. world.Curves.Select(curve => curve with { Name = $"percolation, {curve.Name}" }),
        ]));
    }

    public static void Faults(Trial trial)
    {
        (string, Router, ListFaults)[] ways =
        [
            ("greedy", Router.Greedy, default),
            ("NoN", Router.TwoPhase, default),
            ("half the lists known stale", Router.TwoPhase, new(Stale: 0.5)),
            ("half the links gone, then greedy", Router.TwoPhase, new(Broken: 0.5)),
            ("half the links gone, then NoN", Router.TwoPhase with { LooksAheadAfterMiss = true }, new(Broken: 0.5)),
        ];
        var skip = Sweep(trial, "skip graph", SkipPowers(trial), Skip(trial), ways[..3], 0);
        trial.Row("skip graph: hops lost to stale lists", trial.AtPublishedSize(1.2), skip.Last[2].Minus(skip.Last[1]));

        var world = Sweep(trial, "percolation", WorldPowers(trial, 22), World(trial), ways, 1);
        trial.Row("percolation: hops lost to stale lists", 1, world.Last[2].Minus(world.Last[1]), Relation.AtMost);
        trial.Row("percolation: stale lists, over greedy", 1, world.Last[2].Over(world.Last[0]), Relation.AtMost);
        trial.Row("percolation: failed links then greedy, over greedy", null, world.Last[3].Over(world.Last[0]));
        trial.Row("percolation: failed links then NoN, over greedy", null, world.Last[4].Over(world.Last[0]));
        trial.Note(BuiltNote);
        trial.Note(LazyNote);
        trial.Plot(new Plot("non-stale-skip-graph", "Stale lists in skip graphs", "log2 of nodes", "mean hops", skip.Curves));
        trial.Plot(new Plot(
            "non-stale-percolation", "Stale lists and failed links in percolation graphs", "log2 of nodes", "mean hops", world.Curves));
    }

    private static int[] SkipPowers(Trial trial) => trial.Size<int[]>([7, 9], [7, 9, 11, 13, 15, 17]);

    private static int[] WorldPowers(Trial trial, int highest) =>
        [.. Enumerable.Range(4, trial.Size(2, (highest / 2) - 3)).Select(half => 2 * half)];

    private static Func<int, RoutingGraph> Skip(Trial trial) => nodes => new SkipRoutingGraph(nodes, 2, trial.Random);

    private static Func<int, RoutingGraph> World(Trial trial) => nodes => new Percolation(1, nodes, trial.Random);

    /// <summary>Routes in each way at each size, and records the hops at the largest.</summary>
    private static (Series[] Curves, Estimate[] Last) Sweep(
        Trial trial, string family, int[] powers, Func<int, RoutingGraph> create, (string Name, Router Router, ListFaults Faults)[] ways,
        int half)
    {
        var runs = trial.Each(powers, power =>
        {
            var graph = create(1 << power);
            return Array.ConvertAll(ways, way => graph.Hops(trial, way.Router, way.Faults));
        }, half, 2);
        foreach (var (way, hops) in ways.Zip(runs[^1]))
        {
            trial.Row($"{family}, 2^{powers[^1]} nodes: hops, {way.Name}", null, hops);
        }

        return ([.. ways.Select((way, index) => Curve(way.Name, powers, runs.Select(run => run[index])))], runs[^1]);
    }
}
