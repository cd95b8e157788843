using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Experiments;

internal static class TreeExperiments
{
    private const int SmallestPower = 4;

    public static IEnumerable<Experiment> All =>
    [
        new("level-gaps", "generic scheme 4 to 6",
            "Level gaps and hops under each balancing rule, with every join through one contact", UnderAttack),
        new("level-choices", "generic scheme 4.2", "The global gap of random balancing, by the number of choices", ByChoices),
    ];

    private static void UnderAttack(Trial trial)
    {
        string[] kinds = ["tree-hypercube", "tree-de-bruijn", "tree-butterfly"];
        string[] rules = ["deterministic", "combined", "random"];
        var (power, curves) = (trial.Size(7, 14), new List<Series>());
        foreach (var (kind, rule) in kinds.SelectMany(kind => rules.Select(rule => (kind, rule))))
        {
            var simulator = new Simulator(Blueprint.Parse(kind, $"balance={rule}"), trial.NextSeed());
            var hub = Adversary.Create("hub", simulator.AsTarget(), trial.NextSeed());
            var gaps = AtEachPower(simulator, power, nodes => hub.PlayUntil(nodes).GetAwaiter().GetResult());

            // The text's figures are for a local gap of 1, and it gives none for the butterfly's diameter.
            var (bounded, what) = (rule != "random", $"{kind}, {rule}, 2^{power} nodes");
            var logN = bounded && kind != "tree-butterfly" ? power : (double?)null;
            trial.Row($"{what}: local gap", bounded ? 1 : null, gaps.Max(gap => gap.Local), Relation.AtMost);
            trial.Row($"{what}: global gap", logN, gaps[^1].Global, Relation.AtMost);
            trial.Row($"{what}: longest lookup", 2 * logN, Lookups.HopsOf(simulator, trial.Size(50, 2000)).Max, Relation.AtMost);
            if (bounded)
            {
                curves.Add(new($"{kind}, {rule}", Curve(gaps.Select(gap => (double)gap.Global))));
            }

            trial.Progress((Array.IndexOf(kinds, kind) + ((Array.IndexOf(rules, rule) + 1.0) / rules.Length)) / kinds.Length);
        }

        trial.Plot(new Plot("level-gaps", "Global gap with every join through one contact", "nodes", "levels", curves) { LogX = true });
        trial.Note("The text ran no simulation, so its figures are bounds: section 4.1 and corollaries 5.4 and 6.1.");
        trial.Note("The butterfly's levels fall by about one with each column, which gives every node about the same share of the keys.");
    }

    private static void ByChoices(Trial trial)
    {
        var (power, runs, curves) = (trial.Size(7, 14), trial.Size(2, 5), new List<Series>());
        int[] choices = [1, 2, 4, power];
        foreach (var d in choices)
        {
            var samples = new List<LevelGaps[]>();
            for (var run = 1; run <= runs; run++)
            {
                var simulator = new Simulator(Blueprint.Parse("tree-de-bruijn", "balance=random", $"choices={d}"), trial.NextSeed());
                samples.Add(AtEachPower(simulator, power, simulator.GrowTo));
                trial.Progress((curves.Count + ((double)run / runs)) / choices.Length);
            }

            trial.Row($"d = {d}, 2^{power} nodes: lowest level", null, samples.Select(gaps => (double)gaps[^1].Lowest));
            trial.Row($"d = {d}, 2^{power} nodes: highest level", null, samples.Select(gaps => (double)gaps[^1].Highest));
            trial.Row($"d = {d}, 2^{power} nodes: global gap", null, samples.Select(gaps => (double)gaps[^1].Global));
            curves.Add(new($"d = {d}", Curve(samples[0].Select((_, size) => samples.Average(gaps => gaps[size].Global)))));
        }

        var (blind, choosy) = (curves[0].Points.Last().Y, curves[1].Points.Last().Y);
        trial.Row("levels of the global gap that a second choice saves", 1, blind - choosy, Relation.AtLeast);
        trial.Plot(new Plot("level-choices", "Global gap of random balancing with d choices", "nodes", "levels", curves) { LogX = true });
        trial.Note("Lemmas 4.2 and 4.4 put the levels between log n − log(log n / d) and log n + ln ln n / ln d, up to unnamed constants.");
    }

    private static LevelGaps[] AtEachPower(Simulator simulator, int highest, Action<int> growTo) =>
    [
        .. Enumerable.Range(SmallestPower, highest - SmallestPower + 1).Select(power =>
        {
            growTo(1 << power);
            return LevelGaps.Of(simulator.View());
        }),
    ];

    private static IEnumerable<(double, double)> Curve(IEnumerable<double> values) =>
        values.Select((value, i) => (Math.Pow(2, SmallestPower + i), value));
}
