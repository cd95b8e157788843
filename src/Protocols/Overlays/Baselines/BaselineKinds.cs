namespace OrleansOverlay.Protocols.Baselines;

internal static class BaselineKinds
{
    private static readonly Setting Cycles = Setting.Number(
        "cycles", "How many Hamilton cycles; each widens the gap, and costs two links and a walk for each join", 4, 2, 16);

    private static readonly Setting Active = Setting.Number("active", "The most links of a node", 5, 3, 16);

    private static readonly Setting Passive = Setting.Number(
        "passive", "How many nodes each remembers, to replace the neighbours that it loses", 30, 8, 128);

    private static readonly Setting ShuffleSeconds = Setting.Number(
        "shuffle-seconds", "On silos, the pause between two ticks, in which every node shuffles", 10, 1, 3600);

    private static readonly Setting ShufflePercent = Setting.Number(
        "shuffle-percent", "In the simulator, the share of nodes that join or depart between two ticks", 10, 1, 100);

    public static IEnumerable<Kind> All =>
    [
        new("flooding", "Baseline: every change is flooded, and every node recomputes the expander", [], _ => new FloodingProtocol()),
        new("global-knowledge", "Baseline: one node knows the whole graph and sets all links", [], _ => new GlobalKnowledgeProtocol()),
        new("law-siu", "Baseline: random Hamilton cycles, an expander against oblivious churn", [Cycles], values =>
            new LawSiuProtocol(values.Number(Cycles))),
        new("hyparview", "Baseline: small random views, repaired from larger ones that gossip keeps fresh",
            [Active, Passive, ShuffleSeconds, ShufflePercent],
            values => new HyParViewProtocol(
                values.Number(Active),
                values.Number(Passive),
                new TickPeriod(TimeSpan.FromSeconds(values.Number(ShuffleSeconds)), values.Number(ShufflePercent)))),
    ];
}
