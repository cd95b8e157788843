using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>Lemma 2.7.4: after multiple choice, each of n/2 big squares holds a site, and none of 2n small ones holds two.</summary>
internal static class PlaneSmoothness
{
    public static void Run(Trial trial)
    {
        var bigSquares = trial.Size(8, 32);
        var nodes = 2 * bigSquares * bigSquares;
        (string Name, SiteChoice Choice, double? Flaws)[] ways =
        [
            ("single choice", new SiteChoice(), null),
            ("multiple choice, n estimated", new MultipleChoice(), null),
            ("multiple choice, n known", new MultipleChoice(nodes), 0),
        ];
        var curves = new List<Series>();
        foreach (var (name, choice, flaws) in ways)
        {
            var runs = Enumerable.Range(0, trial.Size(2, 5)).Select(_ => Grow(trial, choice, nodes)).ToList();
            var areas = runs.ConvertAll(cells => cells.Select(cell => cell.Shape.Area * nodes).Order().ToList());
            trial.Row(
                $"{name}: empty big squares", flaws, runs.Select(cells => (nodes / 2.0) - Occupied(cells, bigSquares)), Relation.AtMost);
            trial.Row(
                $"{name}: second sites in small squares", flaws, runs.Select(cells => nodes - Occupied(cells, 2 * bigSquares)),
                Relation.AtMost);
            trial.Row($"{name}: largest cell × n", null, areas.Select(sorted => sorted[^1]));
            trial.Row($"{name}: smallest cell × n", null, areas.Select(sorted => sorted[0]));
            curves.Add(new Series(name, areas[0].Select((area, rank) => (100.0 * rank / (nodes - 1), area))));
            trial.Progress((double)curves.Count / ways.Length);
        }

        trial.Plot(new Plot("plane-smoothness", $"Cell areas among {nodes:#,0} nodes", "percentile", "area × n", curves));
        trial.Note($"{nodes:#,0} nodes. The lemma assumes that every joiner knows the final n; the kinds estimate the present n instead.");
    }

    private static List<VoronoiCell> Grow(Trial trial, SiteChoice choice, int nodes)
    {
        var simulator = new Simulator(Blueprint.Parse("voronoi"), new Voronoi(choice, new PlaneNodes()), trial.NextSeed());
        simulator.GrowTo(nodes);
        return [.. simulator.View().Nodes.Select(node => Voronoi.HereOf(node)!.Cell)];
    }

    private static double Occupied(List<VoronoiCell> cells, long squaresOnASide) =>
        cells.Select(cell => cell.Site.SquareAmong(squaresOnASide)).Distinct().Count();
}
