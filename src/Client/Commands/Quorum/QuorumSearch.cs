using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Client.Commands;

/// <summary>One search for a quorum among some failures, and the ways to show it.</summary>
/// <param name="Silent">The live overlay's nodes that were sent a probe and did not answer; null if no messages were sent.</param>
internal sealed record QuorumSearch(
    QuorumSystem System, int Seed, string Probing, IReadOnlySet<int> Failed, ProbeResult Result, int[]? Silent)
{
    private IEnumerable<IGrouping<string, int>> Held => (System as DynamicPaths)?.Held.AsEnumerable() ?? [];

    private string Title => System is Paths paths ? $"Paths of order {paths.Order}" : "Dynamic Paths";

    public QuorumReport Report()
    {
        var members = Result.Quorum?.Elements.ToList() ?? [];
        var held = Held.OrderBy(quorum => quorum.Key, StringComparer.Ordinal)
            .Select(quorum => new HeldQuorum(quorum.Key, Names(quorum), Names(quorum.Intersect(members))));
        return new QuorumReport(
            Title, System.Count, Seed, Failed.Count, Probing, Result.Probes.Count,
            Found: Result.Quorum is not null, Exists: Result.Quorum is not null || System.HoldsQuorum(element => !Failed.Contains(element)),
            Names(members), Names(Result.Quorum?.Across.Elements ?? []), Names(Result.Quorum?.Up.Elements ?? []), [.. held],
            Answered: Silent is null ? null : Result.Probes.Count(probe => probe.Value), Silent is null ? null : Names(Silent));
    }

    public string Picture()
    {
        var outcome = Result.Quorum is { } quorum ? $"a quorum of {quorum.Elements.Count():#,0}" : "no quorum";
        var title =
            $"{Title}, {Failed.Count:#,0} of {System.Count:#,0} nodes failed: {outcome} in {Result.Probes.Count:#,0} probes ({Probing})";
        return QuorumPicture.Draw(title, System, Result, Failed, Held.SelectMany(members => members).ToHashSet());
    }

    private string[] Names(IEnumerable<int> elements) => [.. elements.Select(System.NameOf)];
}

/// <param name="Exists">Whether any quorum is alive, which a search that is not adaptive can miss.</param>
/// <param name="Across">From left to right.</param>
/// <param name="Up">From bottom to top.</param>
/// <param name="Held">The quorums that nodes held before this search.</param>
internal sealed record QuorumReport(
    string System, int Nodes, int Seed, int Failed, string Probing, int Probes, bool Found, bool Exists,
    string[] Quorum, string[] Across, string[] Up, HeldQuorum[] Held, int? Answered, string[]? Silent, string? HeldAs = null)
{
    public void Show()
    {
        var missing = Exists ? "none found, though one is alive; --probing adaptive finds it" : "none is alive";
        Output.Facts(
        [
            ("System", $"{System}, seed {Seed}"),
            ("Nodes", $"{Nodes:#,0}, of which {Failed:#,0} failed"),
            ("Probes", $"{Probes:#,0} ({Probing})"),
            ("Answered", Answered),
            ("Silent", Silent is [_, ..] ? string.Join(' ', Silent) : null),
            ("Quorum", Found ? Output.Count(Quorum.Length, "node") : missing),
            ("Held as", HeldAs),
            ("Across", Found ? string.Join(' ', Across) : null),
            ("Up", Found ? string.Join(' ', Up) : null),
            .. Held.Select(held => ("Held", (object?)held.Describe())),
        ]);
    }
}

/// <param name="Shared">The members that are in the new quorum too.</param>
internal sealed record HeldQuorum(string Name, string[] Members, string[] Shared)
{
    public string Describe() =>
        $"'{Name}' by {Output.Count(Members.Length, "node")}"
        + (Shared.Length == 0 ? "" : $"; meets this one at {string.Join(' ', Shared)}");
}
