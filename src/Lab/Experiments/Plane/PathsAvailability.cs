using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>Paths and Dynamic Paths keep a live quorum until half the nodes fail. The line system loses its last one far sooner.</summary>
internal static class PathsAvailability
{
    private static readonly double[] Probabilities = [0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.35, 0.4, 0.425, 0.45, 0.475, 0.5, 0.525, 0.55, 0.6];

    public static void Run(Trial trial)
    {
        var (small, large) = (new Paths(trial.Size(3, 7)), new Paths(trial.Size(7, 31)));
        var trials = trial.Size(30, 500);
        var diagrams = Enumerable.Range(0, trial.Size(5, 10))
            .Select(_ => new DynamicPaths(PlaneExperiments.Growing(trial, "voronoi", "single", [large.Count]).Single().View())).ToList();
        IEnumerable<double> Outcomes(QuorumSystem system, double probability, int count, Func<Func<int, bool>, bool> succeeds) =>
            Enumerable.Range(0, count).Select(_ => Failures.AtRandom(system, probability, trial.Random))
                .Select(failed => succeeds(element => !failed.Contains(element)) ? 1.0 : 0);

        var curves = new List<Series>();
        void Draw(string name, QuorumSystem system, Func<Func<int, bool>, bool> succeeds)
        {
            curves.Add(new Series(
                $"{name}, n = {system.Count:#,0}", Probabilities.Select(p => (p, Outcomes(system, p, trials, succeeds).Average()))));
            trial.Progress(curves.Count / 5.0);
        }

        var survivesOnLines = LinesSurvive(diagrams[0]);
        Draw("Paths", small, small.HoldsQuorum);
        Draw("Paths", large, large.HoldsQuorum);
        Draw("Dynamic Paths", diagrams[0], diagrams[0].HoldsQuorum);
        Draw("lines", diagrams[0], survivesOnLines);
        trial.Plot(new Plot("paths-availability", "Is any quorum alive?", "probability that a node has failed", "share of trials", curves));

        // One diagram may favour one direction, so each is tried both ways.
        IEnumerable<double> Crossings(QuorumSystem system, int count) => new[] { system.Across, system.Up }.SelectMany(direction =>
            Outcomes(system, 0.5, count / 2, isAlive => AdaptiveSearch.Find(direction, isAlive, 0.5) is not null));

        var crossings = trial.Size(2000, 5000);
        trial.Row("Paths: a path joins two given sides at p = 0.5", 0.5, Crossings(large, crossings));
        trial.Row(
            "Dynamic Paths: a path joins two given sides at p = 0.5", 0.5,
            diagrams.SelectMany(system => Crossings(system, crossings / diagrams.Count)));
        trial.Row("Paths: a quorum is alive at p = 0.4", null, Outcomes(large, 0.4, trials, large.HoldsQuorum));
        trial.Row("Dynamic Paths: a quorum is alive at p = 0.4", null, Outcomes(diagrams[0], 0.4, trials, diagrams[0].HoldsQuorum));
        var fatal = Math.Log(large.Count) / Math.Sqrt(large.Count);
        trial.Row($"lines: a quorum is alive at p = ln n / √n = {fatal:0.00}", null, Outcomes(diagrams[0], fatal, trials, survivesOnLines));
        trial.Note($"{large.Count:#,0} nodes. Dynamic Paths and the lines run on voronoi with single choice, as in the text.");
    }

    /// <summary>Whether any row and any column is all alive. The cells on a line change only where it passes the end of one.</summary>
    private static Func<Func<int, bool>, bool> LinesSurvive(QuorumSystem system)
    {
        static List<int[]> Every(Direction direction) =>
        [
            .. Enumerable.Range(0, direction.Count).Select(element => direction[element].Box)
                .SelectMany(box => new[] { box.Bottom, box.Top }).Where(height => height < 1).Distinct().Select(direction.Line),
        ];

        var (rows, columns) = (Every(system.Across), Every(system.Up));
        return isAlive => rows.Exists(row => row.All(isAlive)) && columns.Exists(column => column.All(isAlive));
    }
}
