using OrleansOverlay.Lab.Comparison;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>The DEX paper's comparison table, which gives orders of growth, with measured figures in their place.</summary>
internal static class DexTable
{
    private static readonly string[] Contenders = ["dex", "dex:preset=paper", "law-siu", "skip-graph", "flooding"];

    private static readonly (string Name, Figure Figure)[] Figures =
    [
        ("lowest gap", Figure.LowestGap),
        ("highest degree", Figure.MaxDegree),
        ("mean rounds", Figure.Rounds),
        ("most rounds", Figure.MostRounds),
        ("mean messages", Figure.Messages),
        ("most messages", Figure.MostMessages),
        ("mean edge changes", Figure.EdgeChanges),
        ("most edge changes", Figure.MostEdgeChanges),
    ];

    public static Experiment Experiment { get; } = new(
        "dex-table", "DEX, table 1", "Both presets beside Law-Siu, skip graphs and flooding", Run);

    private static void Run(Trial trial)
    {
        var (nodes, readings) = trial.Size((32, 4), (1000, 100));
        var growth = Compare(0, "growth", Workload.Growth(nodes));
        var cut = Compare(1, "cut", Workload.Attack(nodes, "cut", nodes));
        trial.Plot(ReportPlots.Messages(growth) with { Name = "dex-table-messages", Title = "Messages for each join" });
        trial.Plot(ReportPlots.Gap(cut) with { Name = "dex-table-gap", Title = "Spectral gap under the cut attack" });
        trial.Note(
            "The paper gives orders of growth and no numbers, so every figure is our own. Means are for each event, and "
            + $"the most is that of a step or a tick. The gap and the degree are read {readings} times.");

        Report Compare(int part, string name, Workload workload)
        {
            var report = Report.Compare(
                Contenders, workload, seeds: 1, trial.NextSeed(), readings, done => trial.Progress((part + done) / 2));
            if (report.Violations is [var violation, ..])
            {
                throw new InvalidOperationException(violation);
            }

            foreach (var kind in report.Kinds)
            {
                foreach (var (what, figure) in Figures)
                {
                    trial.Row($"{name}, {kind.Name}: {what}", null, kind[figure]!.Value);
                }
            }

            trial.Note($"{name}: {workload.Description}.");
            return report;
        }
    }
}
