namespace OrleansOverlay.Silo;

/// <summary>Asks single nodes' hosts about them. It holds no step up, and works at any size.</summary>
internal sealed class NodeDetails(OverlaySilo silo, OpenOverlays overlays)
{
    private const int MaxKeys = 8, MaxNeighbors = 200, MaxRangesScanned = 16;

    public async Task<Detail> Describe(string name, string id, CancellationToken cancellation)
    {
        var overlay = overlays[name];
        var node = await Find(overlay, [id], cancellation) is [var found]
            ? found
            : throw new OverlayException(Refusal.NotFound, $"there is no node '{id}'");
        var neighbors = await Members(overlay, node.State.Neighbors().Take(MaxNeighbors), cancellation);
        KeyRange[] ranges = [.. node.State.Ranges()];
        var counts = ranges.Length > 0 ? await overlay.Keys.Count(ranges, cancellation) : [];
        List<string> keys = [];
        foreach (var range in ranges.Where((_, index) => counts[index] > 0).Take(MaxRangesScanned).TakeWhile(_ => keys.Count < MaxKeys))
        {
            keys.AddRange((await overlay.Keys.Scan(range, MaxKeys - keys.Count, cancellation)).Entries.Select(entry => entry.Key));
        }

        return new Detail(
            Sketch.Of(node),
            [.. neighbors.OrderBy(neighbor => neighbor.Name, StringComparer.Ordinal).Select(Sketch.Of)],
            overlay.Protocol.HasKeySpace ? counts.Sum() : null,
            keys);
    }

    /// <summary>The nodes of these names in this order, without those that have gone.</summary>
    public async Task<IReadOnlyList<Member>> Find(Overlay overlay, string[] names, CancellationToken cancellation)
    {
        var ids = await overlay.Link.ToSequencer(
            overlay.Name, (gate, _) => gate.Find(overlay.Info.Id, names), changes: false, cancellation);
        var addresses = ids.OfType<Protocols.Hosting.Whereabouts>().Select(place => place.Node).Distinct();
        var found = (await Members(overlay, addresses, cancellation)).ToDictionary(member => member.Name);
        return [.. names.Select(found.GetValueOrDefault).OfType<Member>()];
    }

    private async Task<IEnumerable<Member>> Members(Overlay overlay, IEnumerable<NodeId> ids, CancellationToken cancellation)
    {
        var local = silo.Catalog.Find(overlay.Info.Id.Incarnation)
            ?? throw new OverlayException(Refusal.NotFound, "the overlay has been dropped");
        try
        {
            return await local.Members(ids).WaitAsync(cancellation);
        }
        catch (Exception error) when (error is OrleansException or TimeoutException)
        {
            throw new OverlayException(Refusal.Unavailable, "a silo does not answer; try again");
        }
    }

    /// <param name="Keys">How many it serves; null for a kind without keys.</param>
    internal sealed record Detail(Sketch Node, Sketch[] Neighbors, long? Keys, List<string> FirstKeys);
}
