namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>What one node holds of an item.</summary>
/// <param name="Length">Of the whole value.</param>
/// <param name="Wanted">How many shares the writer asked it to take to restore the item.</param>
/// <param name="Needed">How many it does take, which is fewer while few nodes cover the item.</param>
/// <param name="Holders">The nodes that covered the item, as far as this one knew, when the share came.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.Share")]
internal sealed record Share(string Key, long Version, int Length, int Wanted, int Needed, int Index, byte[] Bytes, NodeId[] Holders)
{
    /// <summary>The newest item that some of these shares are enough for.</summary>
    public static PutItem? Restore(IEnumerable<Share> shares)
    {
        var enough = shares.GroupBy(share => (share.Version, share.Needed))
            .Select(alike => alike.DistinctBy(share => share.Index).Take(alike.Key.Needed).ToArray())
            .Where(alike => alike.Length == alike[0].Needed)
            .MaxBy(alike => alike[0].Version);
        return enough is [var one, ..]
            ? new PutItem(
                one.Key, ErasureCode.Decode([.. enough.Select(share => (share.Index, share.Bytes))], one.Length), one.Version, one.Wanted)
            : null;
    }

    /// <summary>The answer of a lookup that sees one share alone.</summary>
    public static Outcome Read(Share? share, int hops) => share is { Wanted: > 1 }
        ? new ItemRefused("the item is erasure-coded; read it with the simple lookup")
        : new ItemRead(share?.Bytes, share?.Version ?? 0, hops);
}

/// <summary>Shares are part of a node's state, so that they are recorded with it and outlive a census.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ItemState")]
internal sealed record ItemState() : CellState<Segment>(Here: null)
{
    [Id(0)]
    public Share[] Shares { get; init; } = [];

    /// <summary>Whether the node has ever held a cached copy. One that has not can spare a repair the news that it has lost them.</summary>
    [Id(1)]
    public bool HasCached { get; init; }
}
