namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// Keeps each item on the nodes that cover its point (Wieder 2.3.2). Invariant: between steps, each of them has one share.
/// A holder that sees them change tells the item's owner, which recalls the shares, restores the item and deals it out again.
/// </summary>
internal static class Shelf
{
    public const int MaxShares = 1024;

    /// <summary>After the repair's own phases.</summary>
    public const int ReviewPhase = 1;

    public static ulong PointOf(string key) => Position.Hashed(key).Point;

    /// <param name="formerNeighbor">A leaver's way to the owners.</param>
    public static void Review(ItemNode node, NodeId formerNeighbor, IContext context)
    {
        foreach (var share in node.Shares)
        {
            var holders = node.Here?.Covering(PointOf(share.Key)) ?? [];
            if (!holders.ToHashSet().SetEquals(share.Holders))
            {
                context.Send(node.Here?.Id ?? formerNeighbor, new ToOwner(share.Key, new ReturnShare(share)));
            }

            if (!holders.Contains(node.Id))
            {
                node.Shares = [.. node.Shares.Where(other => other.Key != share.Key)];
            }
        }
    }

    /// <summary>Runs at the item's owner.</summary>
    public static ItemStored Deal(Visit visit, PutItem item)
    {
        List<NodeId> holders = [.. visit.Here.Covering(PointOf(item.Key)).Take(ErasureCode.MaxShares)];
        var needed = Math.Min(item.Needed, (holders.Count + 1) / 2);
        foreach (var (index, bytes) in ErasureCode.Encode(item.Value ?? [], needed, holders.Count).Index())
        {
            var share = item.Value is null
                ? null : new Share(item.Key, item.Version, item.Value.Length, item.Needed, needed, index, bytes, []);
            var keep = new KeepShare(item.Key, item.Version, share);
            if (holders[index] == visit.Here.Id)
            {
                keep.Act(visit);
            }
            else
            {
                visit.Send(holders[index], keep);
            }
        }

        return new ItemStored(holders.Count, needed);
    }
}

/// <summary>The shares that an owner has been sent back, by key, until it deals the item out again.</summary>
internal sealed class Recalls : Dictionary<string, List<Share>>;

[GenerateSerializer, Immutable]
internal sealed record AcceptItem(PutItem Item) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Report(visit.ShareOf(Item.Key) switch
    {
        { } held when held.Version >= Item.Version => new ItemRefused($"the item is at version {held.Version}; give a higher one"),
        null when Item.Value is not null && visit.Node.Shares.Length >= Shelf.MaxShares =>
            new ItemRefused($"{visit.Node.Name} holds {Shelf.MaxShares} items already; remove some, or add nodes"),
        _ => Shelf.Deal(visit, Item),
    });
}

/// <param name="Share">Null if the item has been removed.</param>
[GenerateSerializer, Immutable]
internal sealed record KeepShare(string Key, long Version, Share? Share) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (visit.ShareOf(Key)?.Version > Version)
        {
            return;
        }

        Share[] kept = Share is null ? [] : [Share with { Holders = [.. visit.Here.Covering(Shelf.PointOf(Key))] }];
        visit.Node.Shares = [.. visit.Node.Shares.Where(share => share.Key != Key), .. kept];
        visit.Node.Trees.Update(visit, Key);
    }
}

[GenerateSerializer, Immutable]
internal sealed record ReturnShare(Share Share) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (visit.Node.Recalls.TryAdd(Share.Key, []))
        {
            visit.Here.Covering(Shelf.PointOf(Share.Key)).ForEach(holder => visit.Send(holder, new RecallShare(Share.Key)));
            visit.Context.WhenQuiet(Shelf.ReviewPhase, new Redeal(Share.Key));
        }

        visit.Node.Recalls[Share.Key].Add(Share);
    }
}

[GenerateSerializer, Immutable]
internal sealed record RecallShare(string Key) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (visit.ShareOf(Key) is { } share)
        {
            visit.Send(visit.From, new ReturnShare(share));
        }
    }
}

[GenerateSerializer, Immutable]
internal sealed record Redeal(string Key) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (visit.Node.Recalls.Remove(Key, out var shares) && Share.Restore(shares) is { } item)
        {
            Shelf.Deal(visit, item);
        }
    }
}
