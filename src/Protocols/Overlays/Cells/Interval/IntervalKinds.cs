using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Cells.Interval;

internal static class IntervalKinds
{
    private static readonly Setting Ids = Setting.Choice(
        "ids", "how nodes choose their points: smoother rings cost more messages, and some schemes move other nodes",
        "single", "improved", "multiple", "bucket", "cyclic", "cuckoo", "cuckoo-flip", "tree");

    private static readonly Setting Region = Setting.Number(
        "region", "the cuckoo rule's k: larger regions withstand more adversaries, and move more nodes at each join", 4, 1, 32);

    private static readonly Setting Redundancy = Setting.Number(
        "redundancy", "the predecessors and successors that a node stands in for, to heal a mass crash; the degree grows in proportion",
        0, 0, 8);

    private static readonly Setting Degree = Setting.Number(
        "degree", "Δ, the edges that leave each point: lookups take log n / log Δ hops", 2, 2, 64);

    private static readonly Setting Lookup = Setting.Choice(
        "lookup", "two-phase goes by way of a random point: up to twice the hops, and no traffic pattern crowds a node",
        "short", "two-phase");

    private static readonly Setting Threshold = Setting.Number(
        "threshold", "the cached reads that a copy serves in an epoch before it is copied on; lower means more copies", 16, 1, 1_000_000);

    private static readonly Setting Randomized = Setting.Flag("randomized", "draws each long link at random from its range");

    private static readonly Setting Links = Setting.Number(
        "links", "the long links that each node draws: more links, fewer hops", 4, 1, 32);

    private static readonly Setting Family = Setting.Choice("family", "the graphs to emulate", [.. EmulatedFamilies.BuiltIn.Keys]);

    private static readonly Setting Smoothness = Setting.Number(
        "smoothness", "the largest ρ at which the emulation is whole; the degree grows in proportion", 2, 1, 16);

    public static IEnumerable<Kind> All =>
    [
        Halving("distance-halving", "A ring of segments with constant degree and logarithmic lookups", Lookup),
        new("overlapping-dh", "Distance Halving with each point covered log n times, for lookups among failed and lying nodes",
            [Ids, Region, Degree, Lookup, Threshold],
            set => new OverlappingHalving(Scheme(set), HalvingRouter(set), set.Number(Threshold))),
        Halving("de-bruijn", "The graph of Distance Halving, with lookups that take random edges", Lookup with { Default = "two-phase" }),
        new("hypercube", "A ring with links at every power of two both ways, and lookups that fix one bit at a time",
            [Ids, Region, Redundancy, Randomized, Router.Setting, Lookup],
            set => new Hypercube(Scheme(set), set.Number(Redundancy), Router.From(set), set.Flag(Randomized), IsTwoPhase(set))),
        Emulating("emulated", "A ring that emulates a family of graphs of bounded degree", [Family],
            set => EmulatedFamilies.BuiltIn[set[Family]]),
        new("chord", "A ring with a finger at every power of two",
            [Ids, Region, Redundancy, Randomized, Router.Setting],
            set => new Chord(Scheme(set), set.Number(Redundancy), Router.From(set), set.Flag(Randomized))),
        new("symphony", "A small world: a ring with a few long links of random length",
            [Ids, Region, Redundancy, Links, Router.Setting],
            set => new Symphony(Scheme(set), set.Number(Redundancy), Router.From(set), set.Number(Links))),
    ];

    // An emulation is whole only on a smooth ring.
    public static Kind Emulating(string name, string summary, Setting[] settings, Func<SettingValues, IEmulatedFamily> family) => new(
        name, summary, [.. settings, Ids with { Default = "cyclic" }, Region, Redundancy, Smoothness, Degree, Lookup, Threshold],
        set => new Emulated(
            Scheme(set), set.Number(Redundancy), HalvingRouter(set), set.Number(Threshold), family(set), set.Number(Smoothness)));

    private static Kind Halving(string name, string summary, Setting lookup) => new(
        name, summary, [Ids, Region, Redundancy, Degree, lookup, Threshold],
        set => new DistanceHalving(Scheme(set), set.Number(Redundancy), HalvingRouter(set), set.Number(Threshold)));

    private static bool IsTwoPhase(SettingValues set) => set[Lookup] == "two-phase";

    private static HalvingRouter HalvingRouter(SettingValues set) => new((uint)set.Number(Degree), IsTwoPhase(set));

    private static IdScheme Scheme(SettingValues set) => set[Ids] switch
    {
        "improved" => new ImprovedChoice(),
        "multiple" => new MultipleChoice(),
        "bucket" => new Buckets(),
        "cyclic" => new Cyclic(),
        "cuckoo" => new Cuckoo(set.Number(Region), flips: false),
        "cuckoo-flip" => new Cuckoo(set.Number(Region), flips: true),
        "tree" => new DecompositionTree(),
        _ => new SingleChoice(),
    };
}
