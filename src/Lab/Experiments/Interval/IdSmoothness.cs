using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Experiments;

internal static class IdSmoothness
{
    private static readonly string[] Schemes = ["single", "improved", "multiple", "tree", "bucket", "cyclic", "cuckoo"];

    public static void Run(Trial trial)
    {
        var (nodes, runs) = (trial.Size(100, 6000), trial.Size(2, 3));
        List<Reading[]> results = [];
        foreach (var ids in Schemes)
        {
            Reading[] readings = [.. Enumerable.Range(0, runs).Select(_ => Measure(ids, nodes, trial.NextSeed()))];
            results.Add(readings);
            double? bound = ids == "cyclic" ? 2 : null;
            trial.Row($"{ids}: n × shortest segment, the least of all runs", ids == "multiple" ? 0.25 : null,
                readings.Min(run => run.Shortest), Relation.AtLeast);
            trial.Row($"{ids}: n × longest segment", null, readings.Select(run => run.Longest));
            trial.Row($"{ids}: ρ after the joins", bound, readings.Select(run => run.Longest / run.Shortest), Relation.AtMost);
            trial.Row($"{ids}: ρ after half have departed", bound, readings.Select(run => run.Thinned), Relation.AtMost);
            trial.Row($"{ids}: messages for a join", null, readings.Select(run => run.Join));
            trial.Row($"{ids}: messages for a departure", null, readings.Select(run => run.Departure));
            trial.Progress((double)results.Count / Schemes.Length);
        }

        trial.Note($"distance-halving, grown to {nodes} nodes and thinned at random; {runs} runs of each scheme.");
        trial.Plot(Plot.Bars(
            "id-smoothness", $"Smoothness of each id scheme, {nodes} nodes", "log₂ ρ (longest segment over shortest)", Schemes,
            ("after the joins", results.Select(readings => readings.Average(run => Math.Log2(run.Longest / run.Shortest)))),
            ("after half have departed", results.Select(readings => readings.Average(run => Math.Log2(run.Thinned))))));
    }

    private static Reading Measure(string ids, int nodes, int seed)
    {
        var simulator = IntervalExperiments.Grown($"distance-halving ids={ids}", nodes / 2, seed);
        List<StepReport> steps = [];
        simulator.Sequencer.StepEnded += steps.Add;
        simulator.GrowTo(nodes);
        var lengths = simulator.Segments().Select(segment => segment.Length * nodes).ToList();
        while (simulator.Roster.Count > nodes / 2)
        {
            simulator.DropAny();
        }

        var costs = steps.ToLookup(step => step.Kind == StepKind.Join, step => step.Messages);
        return new(lengths.Min(), lengths.Max(), IdScheme.Smoothness(simulator.Segments()), costs[true].Average(), costs[false].Average());
    }

    private sealed record Reading(double Shortest, double Longest, double Thinned, double Join, double Departure);
}
