using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Experiments;

internal static class PermutationRouting
{
    private static readonly string[] Overlays =
        ["distance-halving lookup=short", "distance-halving lookup=two-phase", "hypercube lookup=short", "hypercube lookup=two-phase"];

    public static void Run(Trial trial)
    {
        var sizes = trial.Size<int[]>([16, 64, 256], [64, 256, 1024, 4096, 16384]);
        List<Series> curves = [];
        foreach (var overlay in Overlays)
        {
            var simulator = IntervalExperiments.Grown($"{overlay} ids=cyclic", 0, trial.NextSeed());
            curves.Add(new Series(overlay, sizes.Select(size =>
            {
                simulator.GrowTo(size);
                return ((double)size, (double)BusiestNode(simulator));
            })));
            trial.Row($"{overlay}: lookups through the busiest of {sizes[^1]} nodes", null, curves[^1].Points.Last().Y);
            if (overlay.StartsWith("distance-halving", StringComparison.Ordinal))
            {
                // Corollary 2.2.7 and theorem 2.2.11, with ρ = 1.
                var logN = int.Log2(sizes[^1]);
                var bound = overlay.EndsWith("short", StringComparison.Ordinal) ? logN + 1 : 2 * logN;
                trial.Row($"{overlay}: longest lookup", bound, Lookups.HopsOf(simulator, sizes[^1]).Max, Relation.AtMost);
            }

            trial.Progress((double)curves.Count / Overlays.Length);
        }

        trial.Note("The two-phase bounds are O(log n) for Distance Halving and O(log² n) for the hypercube, with no constant.");
        trial.Plot(new Plot(
            "permutation-routing", "Every node looks up one other", "nodes", "lookups through the busiest node", curves)
        { LogX = true });
    }

    /// <summary>
    /// Has the node whose bits are a then b look up the one at ~b then a. Half way there, a direct route's place depends on b alone,
    /// so √n routes meet. It takes a power of four of nodes with equal segments.
    /// </summary>
    public static int BusiestNode(Simulator simulator) => simulator.BusiestLoad(() =>
    {
        var half = int.Log2(simulator.Roster.Count) / 2;
        foreach (var node in simulator.Roster.Members)
        {
            var start = simulator.Here(node.Name).Cell.Own.Start;
            var (a, b) = (start >> (64 - half), start << half >> (64 - half));
            var target = new Position((~b << (64 - half)) | (a << (64 - (2 * half))));
            if (simulator.Route(node.Name, target) is not { } end || !simulator.Here(end.Owner.Name).Cell.Own.Contains(target.Point))
            {
                throw new InvalidOperationException($"the lookup of {target} from {node.Name} did not reach its owner");
            }
        }
    });
}
