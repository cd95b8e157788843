using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A joiner's part of <see cref="BalancedJoin"/> on a cluster: it walks, and reads the keys of the nodes that it passed.
/// That is over before the join is asked for, so no step waits for data.
/// </summary>
internal static class BalancedJoins
{
    public static bool AreDue(Overlay overlay, Change[] batch) =>
        overlay.Info.Blueprint.Kind == "skip-graph" && overlay.Protocol is SkipGraphProtocol { Settings.BalancesJoins: true }
        && Array.Exists(batch, NeedsPlace);

    public static async Task<OverlayStatus> Apply(Overlay overlay, Change[] batch, CancellationToken cancellation) =>
        await overlay.Apply(await overlay.Link.Retry(_ => Place(overlay, batch, cancellation), null, cancellation), cancellation);

    private static bool NeedsPlace(Change change) => change.Kind == ChangeKind.Join && !BalancedJoin.IsPlaced(change);

    private static async Task<Change[]> Place(Overlay overlay, Change[] batch, CancellationToken cancellation)
    {
        var nodes = await overlay.CountNodes(cancellation);
        var walks = await NodeQueries.FewAtOnce(
            batch, async change => nodes > 0 && NeedsPlace(change) ? await Walk(overlay, nodes, cancellation) : [], cancellation);

        List<Identity> seen = [.. walks.SelectMany(walk => walk).DistinctBy(node => node.Name)];
        var keys = await NodeQueries.FewAtOnce(seen, node => KeysOf(overlay, node, cancellation), cancellation);
        var plan = new BalancedJoin();
        foreach (var (node, held) in seen.Zip(keys))
        {
            plan.Learn(node.Name, held.Count, index => held[index]);
        }

        return [.. batch.Zip(walks, (change, walk) => NeedsPlace(change) ? plan.Place(change, walk.Select(node => node.Name)) : change)];
    }

    private static Task<Identity[]> Walk(Overlay overlay, int nodes, CancellationToken cancellation) => overlay.Link.Retry(async _ =>
    {
        var walk = await overlay.Ask((NodeLine?)null, new SkipWalk(BalancedJoin.SamplesAmong(nodes)), cancellation);
        return walk.Outcomes.OfType<SkipSample>().FirstOrDefault()?.Nodes
            ?? throw new OverlayException(Refusal.Unavailable, "a joiner's walk met a crashed node");
    }, null, cancellation);

    private static async Task<List<string>> KeysOf(Overlay overlay, Identity node, CancellationToken cancellation)
    {
        var answer = await overlay.AskAt(node.Id, new AskRanges(), cancellation);
        List<string> keys = [];
        try
        {
            foreach (var range in answer.Outcomes.OfType<RangesHeld>().SelectMany(held => held.Ranges))
            {
                for (Position? next = range.Start; next is { } start;)
                {
                    (var entries, next) = await overlay.Keys.Scan(range with { Start = start }, StoreLimits.MaxPage, cancellation);
                    keys.AddRange(entries.Select(entry => entry.Key));
                }
            }
        }
        catch (OverlayException error) when (error.Refusal == Refusal.Lost)
        {
            // Lost keys are no load, and must not keep a node from joining.
        }

        return keys;
    }
}
