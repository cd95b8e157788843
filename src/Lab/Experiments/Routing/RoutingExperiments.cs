using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>Neighbour-of-neighbour routing against greedy routing, as the graph grows: thesis 4.6.</summary>
internal static class RoutingExperiments
{
    internal const string BuiltNote =
        "Skip graphs are built from their definition, not grown by messages. The nodes' own router picks each hop.";
    internal const string LazyNote = "Percolation graphs are generated lazily, one for each route. The nodes' own router picks each hop.";

    public static IEnumerable<Experiment> All =>
    [
        new("non-skip-graph", "thesis 4.6, figure 4.4", "Greedy, NoN and shortest paths in skip graphs", SkipGraphs),
        new("non-percolation", "thesis 4.6, figure 4.5", "Greedy and NoN paths in small worlds of one and two dimensions", SmallWorlds),
        new("non-degree", "thesis 4.6, figure 4.6", "How many links NoN saves for paths of the same length", RoutingTradeoffs.Degree),
        new("non-phases", "thesis 4.6.1, figure 4.7", "One-phase against two-phase NoN", RoutingTradeoffs.Phases),
        new("non-stale", "thesis 4.6.3, figures 4.8 and 4.9", "NoN with stale lists and failed links", RoutingTradeoffs.Faults),
        new("non-live", "thesis 4.3 and 4.6.2", "What NoN saves and costs on each kind that has it, message by message", Live),
    ];

    /// <summary>The thesis ran 150 routes for each size. More only narrow the spread.</summary>
    internal static int Routes(Trial trial) => trial.Size(600, 3000);

    internal static Estimate Hops(this RoutingGraph graph, Trial trial, Router router, ListFaults faults = default) =>
        Estimate.Of(graph.Sample(router, Routes(trial), trial.Random, faults));

    internal static Estimate HopsLevelByLevel(this SkipRoutingGraph graph, Trial trial) => Estimate.Of(Enumerable.Range(0, Routes(trial))
        .Select(_ => (double)graph.HopsLevelByLevel(trial.Random.Next(graph.Count), trial.Random.Next(graph.Count))));

    internal static Series Curve(string name, IEnumerable<int> xs, IEnumerable<Estimate> ys) =>
        new(name, xs.Zip(ys, (x, y) => ((double)x, y.Mean)));

    internal static Estimate Saving(Estimate before, Estimate after)
    {
        var share = after.Over(before);
        return new(100 * (1 - share.Mean), 100 * share.Spread);
    }

    private static void SkipGraphs(Trial trial)
    {
        var powers = trial.Size<int[]>([6, 17], [.. Enumerable.Range(6, 12)]);
        var runs = trial.Each(powers, power =>
        {
            var graph = new SkipRoutingGraph(1 << power, 2, trial.Random);
            var sources = Enumerable.Range(0, trial.Size(1, 30)).Select(_ => trial.Random.Next(graph.Count));
            var shortest = Estimate.Of(sources.Select(graph.MeanDistanceFrom));
            return (Greedy: graph.Hops(trial, Router.Greedy), Non: graph.Hops(trial, Router.TwoPhase), Shortest: shortest,
                ByLevel: graph.HopsLevelByLevel(trial));
        });

        var (last, size) = (runs[^1], $"2^{powers[^1]} nodes");
        trial.Row($"level-by-level hops, {size}", null, last.ByLevel);
        trial.Row($"greedy hops, {size}", null, last.Greedy);
        trial.Row($"NoN hops, {size}", null, last.Non);
        trial.Row($"shortest path, {size}", null, last.Shortest);
        trial.Row("NoN's saving over greedy, %", 48, Saving(last.Greedy, last.Non));
        trial.Row("NoN's saving over the level-by-level search, %", 48, Saving(last.ByLevel, last.Non));
        trial.Row($"shortest path's saving over NoN, {size}, %", 30, Saving(last.Non, last.Shortest));
        trial.Row(
            "shortest path's saving over NoN, mean of all sizes, %", trial.AtPublishedSize(30),
            runs.Average(run => Saving(run.Non, run.Shortest).Mean));
        trial.Note(
            "The thesis calls the level-by-level search greedy too, and names no size for its 30%. Both readings of each are shown.");
        trial.Note(BuiltNote);
        trial.Plot(new Plot("non-skip-graph", "Paths in skip graphs", "log2 of nodes", "mean hops",
        [
            Curve("level by level", powers, runs.Select(run => run.ByLevel)),
            Curve("greedy", powers, runs.Select(run => run.Greedy)),
            Curve("NoN", powers, runs.Select(run => run.Non)),
            Curve("shortest", powers, runs.Select(run => run.Shortest)),
        ]));
    }

    private static void SmallWorlds(Trial trial)
    {
        var powers = trial.Size<int[]>([8, 24], [.. Enumerable.Range(4, 9).Select(half => 2 * half)]);
        List<Series> curves = [];
        foreach (var dimensions in (int[])[1, 2])
        {
            var runs = trial.Each(powers, power =>
            {
                var graph = new Percolation(dimensions, 1 << (power / dimensions), trial.Random);
                return (Greedy: graph.Hops(trial, Router.Greedy), Non: graph.Hops(trial, Router.TwoPhase));
            }, dimensions - 1, 2);
            var (last, size) = (runs[^1], $"{dimensions}D, 2^{powers[^1]} nodes");
            trial.Row($"greedy hops, {size}", null, last.Greedy);
            trial.Row($"NoN hops, {size}", null, last.Non);
            trial.Row($"NoN's saving over greedy, {dimensions}D, %", 34, Saving(last.Greedy, last.Non));
            curves.Add(Curve($"greedy, {dimensions}D", powers, runs.Select(run => run.Greedy)));
            curves.Add(Curve($"NoN, {dimensions}D", powers, runs.Select(run => run.Non)));
        }

        trial.Note(LazyNote);
        trial.Note("The thesis gives one saving, and does not say for which dimension.");
        trial.Plot(new Plot("non-percolation", "Paths in small-world percolation graphs", "log2 of nodes", "mean hops", curves));
    }

    private static void Live(Trial trial)
    {
        var nodes = trial.Size(128, 4096);
        var kinds = Kinds.All.Where(kind => kind.Settings.Any(setting => setting.Name == Router.Setting.Name))
            .Select(kind => (
                kind.Name,
                Settings: kind.Settings.Any(setting => setting.Name == "randomized") ? ["randomized=true"] : Array.Empty<string>()))
            .ToList();
        var runs = trial.Each(kinds, kind =>
            (Greedy: Grow(kind.Name, ["routing=greedy", .. kind.Settings]), Non: Grow(kind.Name, ["routing=non", .. kind.Settings])));
        foreach (var ((kind, _), (greedy, non)) in kinds.Zip(runs))
        {
            trial.Row($"{kind}: greedy hops", null, greedy.Hops);
            trial.Row($"{kind}: NoN hops", null, non.Hops);
            trial.Row($"{kind}: hops that NoN saves", 0, greedy.Hops - non.Hops, Relation.AtLeast);
            trial.Row($"{kind}: messages in a join, greedy", null, greedy.Messages);
            trial.Row($"{kind}: messages in a join, NoN", null, non.Messages);
        }

        trial.Note($"Each overlay grows to {nodes} nodes by messages. Kinds that can be randomised are.");
        trial.Plot(Plot.Bars(
            "non-live", $"Lookups on live overlays of {nodes} nodes", "mean hops", kinds.Select(kind => kind.Name),
            ("greedy", runs.Select(run => run.Greedy.Hops)), ("NoN", runs.Select(run => run.Non.Hops))));

        (double Hops, double Messages) Grow(string kind, string[] settings)
        {
            var (simulator, joins) = (new Simulator(Blueprint.Parse(kind, settings), trial.NextSeed()), new List<StepReport>());
            simulator.GrowTo(nodes * 7 / 8);
            simulator.Sequencer.StepEnded += joins.Add;
            simulator.GrowTo(nodes);
            return (Lookups.HopsOf(simulator, Routes(trial)).Mean, StepCosts.Of(joins).Messages.Mean);
        }
    }
}
