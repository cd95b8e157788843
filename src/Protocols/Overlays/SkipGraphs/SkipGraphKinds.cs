using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.SkipGraphs;

internal static class SkipGraphKinds
{
    private static readonly Setting Alphabet = Setting.Number(
        "alphabet", "How many values a digit of a membership vector takes: more give fewer links and longer routes", 2, 2, 36);

    private static readonly Setting Sampler = Setting.Choice(
        "sampler", "The edges that random walks take beside the bottom ring: buckets mix faster, maximal edges cost less to keep",
        "bucket", "maximal-edge");

    private static readonly Setting Join = Setting.Choice(
        "join", "Where a joiner stands: at its name, or amid the keys of the heaviest node that a walk finds, which it must read first",
        "named", "balanced");

    public static IEnumerable<Kind> All =>
    [
        new("skip-graph", "Rings of nodes in the order of their names; keeps keys in order", [Router.Setting, Alphabet, Sampler, Join],
            settings => new SkipGraphProtocol(SettingsFrom(settings))),
    ];

    private static SkipSettings SettingsFrom(SettingValues values) =>
        new(Router.From(values), values.Number(Alphabet), values[Sampler] == "bucket" ? WalkEdges.Bucket : WalkEdges.Maximal)
        {
            BalancesJoins = values[Join] == "balanced",
        };
}
