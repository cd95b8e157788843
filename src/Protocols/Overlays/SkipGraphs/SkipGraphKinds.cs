using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.SkipGraphs;

internal static class SkipGraphKinds
{
    private static readonly Setting Alphabet = Setting.Number(
        "alphabet", "How many values a digit of a membership vector takes: more give fewer links and longer routes", 2, 2, 36);

    private static readonly Setting Sampler = Setting.Choice(
        "sampler", "The edges that random walks take beside the bottom ring: buckets mix faster, maximal edges cost less to keep",
        "bucket", "maximal-edge");

    public static IEnumerable<Kind> All =>
    [
        new("skip-graph", "Rings of nodes in the order of their names; keeps keys in order", [Router.Setting, Alphabet, Sampler],
            settings => new SkipGraphProtocol(new SkipSettings(
                Router.From(settings), settings.Number(Alphabet), settings[Sampler] == "bucket" ? WalkEdges.Bucket : WalkEdges.Maximal))),
    ];
}
