namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// Keeps each item on the nodes that cover its point (Wieder 2.3.2). Invariant: between steps, each of them has one share.
/// A holder that sees them change tells the item's owner, which recalls the shares, restores the item and distributes it again.
/// </summary>
internal static class ItemPlacement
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
    public static ItemStored Distribute(Visit visit, PutItem item)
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

/// <summary>The shares that an owner has been sent back, by key, until it distributes the item again.</summary>
internal sealed class Recalls : Dictionary<string, List<Share>>;

[GenerateSerializer, Immutable, Alias("overlay.interval.AcceptItem")]
internal sealed record AcceptItem(PutItem Item) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Report(Accept(visit));

    public Outcome Accept(Visit visit) => visit.ShareOf(Item.Key) switch
    {
        { } held when held.Version >= Item.Version => new ItemRefused($"the item is at version {held.Version}; give a higher one"),
        null when Item.Value is not null && visit.Node.Shares.Length >= ItemPlacement.MaxShares =>
            new ItemRefused($"{visit.Node.Name} holds {ItemPlacement.MaxShares} items already; remove some, or add nodes"),
        _ => ItemPlacement.Distribute(visit, Item),
    };
}

[GenerateSerializer, Immutable, Alias("overlay.interval.AcceptNextVersion")]
internal sealed record AcceptNextVersion(WriteItem Write) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        var version = (visit.ShareOf(Write.Key)?.Version ?? 0) + 1;
        var outcome = new AcceptItem(new PutItem(Write.Key, Write.Value, version, Write.Needed)).Accept(visit);
        visit.Report(outcome is ItemStored stored ? new ItemWritten(version, stored.Holders, stored.Needed) : outcome);
    }
}

/// <param name="Share">Null if the item has been removed.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.KeepShare")]
internal sealed record KeepShare(string Key, long Version, Share? Share) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (visit.ShareOf(Key)?.Version > Version)
        {
            return;
        }

        Share[] kept = Share is null ? [] : [Share with { Holders = [.. visit.Here.Covering(ItemPlacement.PointOf(Key))] }];
        visit.Node.Shares = [.. visit.Node.Shares.Where(share => share.Key != Key), .. kept];
        visit.Node.Trees.Update(visit, Key);
    }
}

[GenerateSerializer, Immutable, Alias("overlay.interval.ReturnShare")]
internal sealed record ReturnShare(Share Share) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Context.Send(visit.Here.Id, new CollectShare(Share));
}

/// <summary>
/// An owner's note to itself. It is not a query, because a query makes a node part of a step only if it changes its state, and
/// an owner must forget what it has collected if the step is undone.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.CollectShare")]
internal sealed record CollectShare(Share Share) : Message
{
    public void Act(Visit visit)
    {
        if (visit.Node.Recalls.TryAdd(Share.Key, []))
        {
            visit.Here.Covering(ItemPlacement.PointOf(Share.Key)).ForEach(holder => visit.Send(holder, new RecallShare(Share.Key)));
            visit.Context.WhenQuiet(ItemPlacement.ReviewPhase, new Redistribute(Share.Key));
        }

        visit.Node.Recalls[Share.Key].Add(Share);
    }
}

[GenerateSerializer, Immutable, Alias("overlay.interval.RecallShare")]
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

[GenerateSerializer, Immutable, Alias("overlay.interval.Redistribute")]
internal sealed record Redistribute(string Key) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (visit.Node.Recalls.Remove(Key, out var shares) && Share.Restore(shares) is { } item)
        {
            ItemPlacement.Distribute(visit, item);
        }
    }
}
