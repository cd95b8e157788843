using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>
/// Under random failures the adaptive search takes Θ(√n) probes (theorem 3.3.11) and the non-adaptive one Θ(√n log n) (claim 3.3.7).
/// In the worst case any search takes Ω(n).
/// </summary>
internal static class PathsProbes
{
    private const double Failing = 0.2;

    public static void Run(Trial trial)
    {
        var grids = Array.ConvertAll(trial.Size<int[]>([8, 12, 16], [15, 22, 31, 44, 63, 90, 127]), order => new Paths(order));
        var trials = trial.Size(20, 300);
        var curves = new List<Series>();
        List<(bool Found, double Probes)> Measure<TSystem>(
            string name, IEnumerable<TSystem> systems, Probing probing, Func<TSystem, HashSet<int>> fail, double? exponent)
            where TSystem : QuorumSystem
        {
            (bool Found, double Probes) Search(TSystem system)
            {
                var failed = fail(system);
                var result = system.Find(probing, element => !failed.Contains(element), trial.Random);
                return (result.Quorum is not null, result.Probes.Count);
            }

            var sizes = systems.Select(system => (system.Count, Runs: Enumerable.Repeat(system, trials).Select(Search).ToList())).ToList();
            var points = sizes.ConvertAll(size => ((double)size.Count, size.Runs.Average(run => run.Probes)));
            curves.Add(new Series(name, points));
            trial.Row($"{name}: probes at {sizes[^1].Count:#,0} nodes", null, sizes[^1].Runs.Select(run => run.Probes));
            trial.Row($"{name}: probes grow as n to the power", trial.IsQuick ? null : exponent, PlaneExperiments.Exponent(points));
            trial.Progress(curves.Count / 4.0);
            return sizes[^1].Runs;
        }

        HashSet<int> AtRandom(QuorumSystem system) => Failures.AtRandom(system, Failing, trial.Random);

        Measure("Paths, adaptive", grids, Probing.Adaptive, AtRandom, 0.5);
        var strips = Measure("Paths, non-adaptive", grids, Probing.NonAdaptive, AtRandom, null);
        trial.Row("Paths, non-adaptive: share of searches that succeed", null, strips.Select(run => run.Found ? 1.0 : 0));
        trial.Row(
            "Paths, non-adaptive: probes against theorem 3.2.1", FewestProbes(grids[^1]), strips.Min(run => run.Probes), Relation.AtLeast);
        Measure("Paths, adaptive, worst case", grids, Probing.Adaptive, paths => Failures.WorstCase(paths, trial.Random), 1);
        var diagrams = PlaneExperiments.Growing(trial, "voronoi", "single", grids.Select(paths => paths.Count))
            .Select(simulator => new DynamicPaths(simulator.View()));
        Measure("Dynamic Paths, adaptive", diagrams, Probing.Adaptive, AtRandom, 0.5);

        trial.Plot(new Plot("paths-probes", "Probes to find a live quorum", "nodes", "mean probes", curves) { LogX = true, LogY = true });
        trial.Note($"Each node fails with probability {Failing}, except in the worst case. A strip is about log₂ n rows wide.");
    }

    /// <summary>Theorem 3.2.1: fewer fixed probes than this succeed less than half the time.</summary>
    private static double FewestProbes(Paths paths) =>
        Math.Log(1 / (4 * paths.LoadBound)) / paths.LoadBound / ((2 * Math.Log(1 / Failing)) + 1);
}
