using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>
/// The load of Paths is at most 2√2/√n, and stays Θ(1/√n) after failures (corollary 3.3.9) and on a smooth diagram (theorem 3.4.4).
/// </summary>
internal static class PathsLoad
{
    private const double Failing = 0.1;

    /// <summary>Lines for each row of cells, so that few cells slip between two of them.</summary>
    private const int LinesForEachRow = 8;

    public static void Run(Trial trial)
    {
        var grids = Array.ConvertAll(trial.Size<int[]>([4, 8], [7, 11, 15, 22, 31, 44]), order => new Paths(order));
        var attempts = trial.Size(100, 3000);
        var curves = new List<Series>();
        void Record(string name, IEnumerable<(QuorumSystem System, double Load)> loads)
        {
            var points = loads.Select(each => ((double)each.System.Count, Scaled: each.Load * Math.Sqrt(each.System.Count))).ToList();
            curves.Add(new Series(name, points));
            trial.Row($"{name}: load × √n at {grids[^1].Count:#,0} nodes", null, points[^1].Scaled);
            trial.Progress(curves.Count / 5.0);
        }

        var exact = Array.ConvertAll(grids, paths => (System: (QuorumSystem)paths, Load: QuorumLoad.OfLines(paths, paths.Rows)));
        foreach (var (paths, (_, load)) in grids.Zip(exact))
        {
            trial.Row($"Paths: load at {paths.Count:#,0} nodes", paths.LoadBound, load, Relation.AtMost);
        }

        Record("Paths", exact);
        foreach (var (name, probing) in new[] { ("adaptive", Probing.Adaptive), ("non-adaptive", Probing.NonAdaptive) })
        {
            Record($"Paths, 10% failed, {name}",
                from paths in grids
                let load = QuorumLoad.AfterFailures(paths, probing, Failures.AtRandom(paths, Failing, trial.Random), attempts, trial.Random)
                where load is not null
                select ((QuorumSystem)paths, load.Value));
        }

        foreach (var ids in (string[])["single", "multiple"])
        {
            Record($"Dynamic Paths, {ids} choice",
                from simulator in PlaneExperiments.Growing(trial, "voronoi", ids, grids.Select(paths => paths.Count))
                let system = new DynamicPaths(simulator.View())
                select ((QuorumSystem)system, QuorumLoad.OfLines(system, LinesForEachRow * system.Rows)));
        }

        curves.Add(new Series("bound for Paths, 2√2", grids.Select(paths => ((double)paths.Count, 2 * Math.Sqrt(2))), Stroke.Dashed));
        trial.Plot(new Plot("paths-load", "The load on the busiest node", "nodes", "load × √n", curves) { LogX = true });
        trial.Note($"Without failures, Paths is measured over all its pairs of lines. After failures the load is the highest of "
            + $"many frequencies in {attempts:#,0} searches, which errs on the high side.");
    }
}
