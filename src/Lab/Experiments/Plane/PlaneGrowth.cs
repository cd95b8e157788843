using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>
/// A Voronoi cell has 6 neighbours on average and greedy routing takes O(√n) hops. The Gabber-Galil links keep the gap constant.
/// </summary>
internal static class PlaneGrowth
{
    public static void Run(Trial trial)
    {
        var sizes = trial.Size<int[]>([64, 128, 256], [256, 512, 1024, 2048, 4096, 8192]);
        var (hops, gaps) = (new List<Series>(), new List<Series>());
        foreach (var kind in (string[])["voronoi", "gabber-galil"])
        {
            var stages = PlaneExperiments.Growing(trial, kind, "multiple", sizes).Select(simulator =>
            {
                trial.Progress((hops.Count + ((double)simulator.Roster.Count / sizes[^1])) / 2);
                var graph = Graph.OfLinks(simulator.View());
                return (Graph: graph, Spectrum.Of(graph).Gap, Hops: Lookups.HopsOf(simulator, trial.Size(200, 2000)).Mean);
            }).ToList();
            hops.Add(new Series(kind, stages.Select(stage => ((double)stage.Graph.Count, stage.Hops))));
            gaps.Add(new Series(kind, stages.Select(stage => ((double)stage.Graph.Count, stage.Gap))));

            var (last, isPlanar) = (stages[^1], kind == "voronoi");
            trial.Row($"{kind}: mean degree at {sizes[^1]:#,0} nodes", isPlanar ? 6 : null, last.Graph.Degrees.Average());
            trial.Row($"{kind}: highest degree", null, last.Graph.MaxDegree);
            trial.Row($"{kind}: gap", null, last.Gap);
            trial.Row($"{kind}: mean hops", null, last.Hops);
            trial.Row($"{kind}: hops grow as n to the power", isPlanar ? trial.AtPublishedSize(0.5) : null,
                PlaneExperiments.Exponent([.. hops[^1].Points]));
        }

        trial.Plot(new Plot("plane-hops", "Greedy routing in the plane", "nodes", "mean hops", hops) { LogX = true, LogY = true });
        trial.Plot(new Plot("plane-gap", "The spectral gap in the plane", "nodes", "gap", gaps) { LogX = true, LogY = true });
    }
}
