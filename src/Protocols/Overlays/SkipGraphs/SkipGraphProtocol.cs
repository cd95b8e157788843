using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>
/// The skip graph as a store (thesis 5.4.3): each node has a key, and serves the keys from there to the next node's.
/// </summary>
internal sealed class SkipGraphProtocol(SkipSettings settings) : Protocol
{
    public SkipSettings Settings => settings;

    internal override Query? AfterMove => settings.Router == Router.Greedy ? null : new SendKeepAlives();

    public override Position Locate(string key) => Position.Ordered(key);

    internal override Profile KeepPlace(Profile? old, Profile amended) => BalancedJoin.KeepPlace(old, amended);

    public override Node CreateNode(Identity identity, NodeState? restored) => new SkipNode(identity, settings, (SkipState?)restored);

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random)
    {
        var states = Define(survivors, node => VectorOf(node) ?? settings.DrawVector(random));
        return new CensusPlan([.. survivors.Select(node => states[node.Id])]);
    }

    public override IEnumerable<string> Check(OverlayView view)
    {
        var outsiders = view.Nodes.Where(node => VectorOf(node) is null).ToList();
        if (outsiders.Count > 0)
        {
            return outsiders.Select(node => $"{node.Name} has no membership vector");
        }

        var defined = Define(view.Nodes, node => VectorOf(node)!);
        return view.Nodes.SelectMany(node => Differences((SkipState)node.State, defined[node.Id]));
    }

    private static IEnumerable<string> Differences(SkipState held, SkipState defined)
    {
        var level = held.Rungs.AsSpan().CommonPrefixLength(defined.Rungs);
        if (level < Math.Max(held.Rungs.Length, defined.Rungs.Length))
        {
            yield return $"at level {level}, {defined.Key} links to {LinksAt(held)}, but should link to {LinksAt(defined)}";
        }

        if (held.Key != defined.Key)
        {
            yield return $"{defined.Key} holds the key {held.Key}";
        }

        if (held.BucketLevel != defined.BucketLevel)
        {
            yield return $"{defined.Key} takes its ring at level {held.BucketLevel} for its bucket, "
                + $"which is at level {defined.BucketLevel}";
        }

        if (held.MaximalFrom.Length != defined.MaximalFrom.Length || defined.MaximalFrom.Except(held.MaximalFrom).Any())
        {
            yield return $"{defined.Key} has a wrong list of the maximal edges that lead to it";
        }

        string LinksAt(SkipState state) =>
            level < state.Rungs.Length ? $"{state.Rungs[level].Left.Key} and {state.Rungs[level].Right.Key}" : "nobody";
    }

    private string? VectorOf(Member node) =>
        node.State is SkipState { Vector: var vector } && vector.Length == settings.VectorLength ? vector : null;

    private Dictionary<NodeId, SkipState> Define(IEnumerable<Member> members, Func<Member, string> vectorOf)
    {
        var nodes = members.OrderBy(node => settings.KeyOf(node.Identity), StringComparer.Ordinal).ToArray();
        var peers = Array.ConvertAll(nodes, node => new SkipPeer(node.Id, settings.KeyOf(node.Identity)));
        var vectors = nodes.Select(vectorOf).ToArray();
        var layout = new SkipLayout(vectors);
        var bucketLevels = settings.WalkEdges == WalkEdges.Bucket ? layout.BucketLevels(SkipSettings.BucketSize) : null;
        var maximalFrom = settings.WalkEdges == WalkEdges.Maximal ? layout.MaximalFrom() : null;
        return Enumerable.Range(0, nodes.Length).ToDictionary(i => peers[i].Id, i => new SkipState(
            peers[i].Key,
            vectors[i],
            Array.ConvertAll(layout.Rungs[i], rung => new Rung(peers[rung.Left], peers[rung.Right])),
            bucketLevels?[i] ?? 0,
            [.. maximalFrom?[i].Select(from => peers[from].Id) ?? []]));
    }
}
