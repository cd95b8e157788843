using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Experiments;

internal static class HotSpot
{
    public static void Run(Trial trial)
    {
        var nodes = trial.Size(256, 16384);
        var threshold = int.Log2(nodes);
        var simulator = IntervalExperiments.Grown(
            $"distance-halving ids=cyclic lookup=two-phase threshold={threshold}", nodes, trial.NextSeed());
        simulator.Send(simulator.AnyNode(), new PutItem("hot", [1], 1));

        // Demand doubles from epoch to epoch until every node asks, and then halves again.
        int[] rising = [.. Enumerable.Range(3, threshold - 2).Select(power => 1 << power)];
        var epochs = rising.Concat(rising.Reverse().Skip(1))
            .Select(reads => (Reads: reads, Result: Epoch(simulator, "hot", reads))).ToList();
        trial.Progress(0.7);
        var uncached = rising.Select(reads => ((double)reads, (double)Uncached(simulator, "hot", reads))).ToList();

        var peak = epochs[rising.Length - 1].Result;
        trial.Row("active tree over max(1, 4q/c), the most of all epochs", 1,
            epochs.Max(epoch => epoch.Result.Tree.Copies / Bound(epoch.Reads)), Relation.AtMost);
        trial.Row($"active tree's nodes at q = {nodes}", Bound(nodes), peak.Tree.Copies, Relation.AtMost);
        trial.Row("its depth less log₂(q/c)", null, peak.Tree.Depth - Math.Log2((double)nodes / threshold));
        trial.Row("messages at the busiest node, with caching", null, peak.Busiest);
        trial.Row("messages at the busiest node, without", null, uncached[^1].Item2);
        Several(trial, simulator, threshold);
        trial.Note($"{nodes} nodes with equal segments, threshold c = {threshold}; q reads of one item in each epoch, from random nodes.");
        trial.Plot(new Plot("hot-spot-load", "Load of one popular item", "reads in the epoch", "messages at the busiest node",
        [
            new Series("without caching", uncached),
            new Series("with caching", epochs.Take(rising.Length).Select(epoch => ((double)epoch.Reads, (double)epoch.Result.Busiest))),
        ])
        { LogX = true, LogY = true });
        trial.Plot(new Plot("hot-spot-tree", "The active tree as demand doubles and then halves", "epoch", "copies at the epoch's end",
        [
            new Series("active tree", epochs.Select((epoch, i) => (i + 1.0, (double)epoch.Result.Tree.Copies))),
            new Series("max(1, 4q/c)", epochs.Select((epoch, i) => (i + 1.0, Bound(epoch.Reads))), Stroke.Dashed),
        ])
        { LogY = true });

        double Bound(int reads) => Math.Max(1, 4.0 * reads / threshold);
    }

    /// <summary>Theorem 2.4.8: whatever the demand, n reads leave each node O(log n) items to cache and O(log² n) to supply.</summary>
    private static void Several(Trial trial, Simulator simulator, int logN)
    {
        string[] keys = [.. Enumerable.Range(1, logN).Select(rank => $"hot {rank}")];
        Array.ForEach(keys, key => simulator.Send(simulator.AnyNode(), new PutItem(key, [1], 1)));
        var reads = simulator.Roster.Members.Select(_ => new Metered(new GetItem(keys[trial.Random.Next(logN)], ItemLookup.Cached)));
        var load = NodeLoads.Of(reads.Select(read => simulator.Send(simulator.AnyNode(), read)));
        var copies = simulator.Roster.Members.Max(node => ((ItemNode)simulator[node.Name]).Trees.Count);
        trial.Row($"{logN} hot items: most copies at one node, against log₂ n", logN, copies, Relation.AtMost);
        trial.Row($"{logN} hot items: most reads that one node answers, against log₂² n", logN * logN, load.MostAnswered, Relation.AtMost);
        trial.Note("Theorem 2.4.8 names no constants, so the rows for several items take them as 1.");
    }

    /// <summary>Cached reads from random nodes, and then the epoch's end.</summary>
    public static (ActiveTreeSize Tree, int Busiest) Epoch(Simulator simulator, string key, int reads)
    {
        var busiest = Load(simulator, new GetItem(key, ItemLookup.Cached), reads);
        return (simulator.Send(simulator.AnyNode(), new EndCacheEpoch(key)).Outcomes.OfType<ActiveTreeSize>().Single(), busiest);
    }

    public static int Uncached(Simulator simulator, string key, int reads) => Load(simulator, new Lookup(Position.Hashed(key)), reads);

    private static int Load(Simulator simulator, Query read, int reads) => reads == 0 ? 0 : simulator.BusiestLoad(() =>
    {
        for (var i = 0; i < reads; i++)
        {
            simulator.Send(simulator.AnyNode(), read);
        }
    });
}
