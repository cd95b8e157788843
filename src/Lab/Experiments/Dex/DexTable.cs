using OrleansOverlay.Lab.Comparison;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>The DEX paper's comparison table, which gives orders of growth, with measured figures in their place.</summary>
internal static class DexTable
{
    /// <summary>No p-cycle that these sizes reach has a smaller gap.</summary>
    private const double CycleGap = 0.023;

    private static readonly string[] Contenders = ["dex", "dex:preset=paper", "law-siu", "skip-graph", "flooding"];

    private static readonly (string Name, Func<Showing, double> Of)[] Figures =
    [
        ("lowest gap", showing => showing.LowestGap ?? 0),
        ("highest degree", showing => showing.MaxDegree),
        ("mean rounds", showing => showing.Costs.Rounds.Mean),
        ("most rounds", showing => showing.Costs.Rounds.Max),
        ("mean messages", showing => showing.Costs.Messages.Mean),
        ("most messages", showing => showing.Costs.Messages.Max),
        ("mean edge changes", showing => showing.Costs.EdgeChanges.Mean),
        ("most edge changes", showing => showing.Costs.EdgeChanges.Max),
    ];

    public static Experiment Experiment { get; } = new(
        "dex-table", "DEX, table 1", "Both presets beside Law-Siu, skip graphs and flooding", Run);

    private static void Run(Trial trial)
    {
        var (nodes, readings) = trial.Size((32, 4), (1000, 100));
        (string Name, Workload Workload)[] workloads = [("growth", Workload.Growth(nodes)), ("cut", Workload.Attack(nodes, "cut", nodes))];
        foreach (var (part, (name, workload)) in workloads.Index())
        {
            var seed = trial.NextSeed();
            var report = new Report(
                workload, seed, trial.Each(Contenders, kind => Showing.Run(Showing.Parse(kind), workload, seed, readings), part, 2));
            if (report.Violations.FirstOrDefault() is { } violation)
            {
                throw new InvalidOperationException(violation);
            }

            foreach (var showing in report.Showings)
            {
                Array.ForEach(Figures, figure => trial.Row($"{name}, {showing.Name}: {figure.Name}", null, figure.Of(showing)));
                if (showing.Blueprint.Kind == "dex")
                {
                    trial.Row($"{name}, {showing.Name}: gap against lemma 1", CycleGap, showing.LowestGap ?? 0, Relation.AtLeast);
                }
            }

            var plot = report.Plots.Single(plot => plot.Name == (part == 0 ? "messages" : "gap"));
            trial.Plot(
                plot with { Name = $"dex-table-{plot.Name}", Title = $"{plot.Title} under {(part == 0 ? "growth" : "the cut attack")}" });
            trial.Note($"{name}: {workload.Description}.");
        }

        trial.Note(
            $"The paper gives orders of growth and no numbers. Costs are for one step; the gap and the degree are read {readings} times.");
    }
}
