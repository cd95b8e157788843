using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Experiments;

internal static class OverlappingFaults
{
    private static readonly (string Name, ItemLookup Lookup, int Needed, bool Lying)[] Cases =
    [
        ("failures, whole copies", ItemLookup.Simple, 1, false),
        ("failures, any 4 shares", ItemLookup.Simple, 4, false),
        ("liars, spam-resistant lookup", ItemLookup.SpamResistant, 1, true),
        ("liars, simple lookup", ItemLookup.Simple, 1, true),
    ];

    public static void Run(Trial trial)
    {
        var (nodes, reads) = (trial.Size(64, 4096), trial.Size(8, 300));
        var shares = trial.Size<double[]>([0, 0.1, 0.3], [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
        var overlay = new FaultyHalving(nodes, trial.NextSeed());
        List<Series> curves = [];
        foreach (var (name, lookup, needed, lying) in Cases)
        {
            overlay.Break(0, lying);
            PutItem[] items = [.. Enumerable.Range(0, reads)
                .Select(i => new PutItem($"{name}/{i}", BitConverter.GetBytes(trial.Random.NextInt64()), 1, needed))];
            Array.ForEach(items, item => overlay.Simulator.Send(overlay.Simulator.AnyNode(), item));
            curves.Add(new Series(name, shares.Select(share =>
            {
                var right = Estimate.Of(items.Select(item =>
                {
                    overlay.Break(share, lying);
                    return overlay.Read(item.Key, lookup)?.Value?.SequenceEqual(item.Value) == true ? 1.0 : 0;
                }));
                if (share is 0 or 0.1 or 0.3)
                {
                    // Theorems 2.3.4 and 2.3.6 promise every read while few enough nodes are faulty, and name no number.
                    var promised = share == 0 || (share == 0.1 && needed == 1 && !lying) ? 1 : (double?)null;
                    trial.Row($"{name}: share of reads that are right with {share * 100:0}% faulty", promised, right, Relation.AtLeast);
                }

                return (share, right.Mean);
            })));
            trial.Progress((double)curves.Count / Cases.Length);
        }

        trial.Note($"overlapping-dh with {nodes} nodes and no repair; {reads} reads for each point, each with its own faulty nodes.");
        trial.Plot(new Plot("overlapping-faults", $"Reads among faulty nodes, {nodes} nodes",
            "share of nodes that are faulty", "share of reads that are right", curves));
    }
}
