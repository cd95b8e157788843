namespace OrleansOverlay.Protocols.Baselines;

internal static class BaselineKinds
{
    private static readonly Setting Cycles = Setting.Number(
        "cycles", "How many Hamilton cycles; each widens the gap, and costs two links and a walk for each join", 4, 2, 16);

    public static IEnumerable<Kind> All =>
    [
        new("flooding", "Baseline: every change is flooded, and every node recomputes the expander", [], _ => new FloodingProtocol()),
        new("global-knowledge", "Baseline: one node knows the whole graph and sets all links", [], _ => new GlobalKnowledgeProtocol()),
        new("law-siu", "Baseline: random Hamilton cycles, an expander against oblivious churn", [Cycles], values =>
            new LawSiuProtocol(values.Number(Cycles))),
    ];
}
