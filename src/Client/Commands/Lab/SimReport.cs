using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Client.Commands;

/// <summary>What <c>overlay sim</c> prints. It holds no times, so one seed gives the same bytes.</summary>
/// <param name="Ticks">Steps for periodic work or to end a rebuild. The costs of a step leave them out.</param>
/// <param name="TickMessages">What those ticks cost.</param>
/// <param name="Attack">The costs of the adversary's steps alone.</param>
/// <param name="Totals">The sums over all steps and ticks.</param>
internal sealed record SimReport(
    string Kind, IReadOnlyDictionary<string, string> Settings, int Seed, int Nodes, long Events, long Skipped,
    int Steps, long Ticks, int Censuses, int Checks, long LongestCheckInterval,
    IReadOnlyList<string> Violations, Summary Messages, Summary Rounds, Summary EdgeChanges, Summary TickMessages,
    int Lookups, Summary Hops, StepCosts? Attack, Totals Totals, Shape Shape,
    IReadOnlyDictionary<string, double> Gauges)
{
    public void Show()
    {
        var often = LongestCheckInterval <= 1 ? "after every step" : $"{Checks:#,0} times, at most {LongestCheckInterval:#,0} steps apart";
        Output.Facts(
            ("Overlay", $"{new Blueprint(Kind, Settings)}, seed {Seed}"),
            ("Nodes", Nodes),
            ("Events", Skipped == 0 ? Events : $"{Events:#,0} applied, {Skipped:#,0} skipped"),
            ("Steps", Ticks == 0 ? Steps : $"{Steps:#,0}, and {Ticks:#,0} idle ticks"),
            ("Censuses", Censuses),
            ("Degree", $"mean {Shape.MeanDegree:0.#}, highest {Shape.MaxDegree:#,0}"),
            ("Diameter", Shape.Diameter),
            ("Gap", $"{(Shape.GapConverged ? "" : "at most ")}{Shape.Gap:0.0000##}"),
            ("Invariants", $"{(Violations.Count == 0 ? "held" : "BROKEN")}; checked {often}"));

        (string Name, Summary? Value)[] costs =
        [
            ("Messages in a step", Messages), ("  under attack", Attack?.Messages),
            ("Messages in an idle tick", Ticks == 0 ? null : TickMessages),
            ("Rounds in a step", Rounds), ("  under attack", Attack?.Rounds),
            ("Edge changes in a step", EdgeChanges), ("  under attack", Attack?.EdgeChanges),
            ("Hops in a lookup", Lookups == 0 ? null : Hops),
        ];
        Output.Table(["", "Mean", "p99", "Max"], costs.Where(cost => cost.Value is not null).Select(
            cost => new object[] { cost.Name, Math.Round(cost.Value!.Value.Mean, 1), cost.Value.Value.P99, cost.Value.Value.Max }));
        foreach (var violation in Violations)
        {
            Output.Line(violation);
        }
    }
}
