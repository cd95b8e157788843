using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// Small items in the memory of a Distance Halving overlay's nodes, apart from the replicated store (Wieder's thesis, 2.3 and 2.4).
/// Every call travels along the overlay's links, and is tried again if it meets a repair.
/// </summary>
public sealed class ItemService
{
    private readonly Overlay overlay;

    internal ItemService(Overlay overlay) =>
        this.overlay = overlay.Protocol is DistanceHalving ? overlay : throw OverlayException.BadInput(ItemRefused.WrongKind.Reason);

    /// <summary>Stores an item on every node that covers its key, and updates its cached copies.</summary>
    /// <param name="needed">1 for whole copies. With more, so many coded shares restore it, or half of all if that is fewer.</param>
    /// <param name="from">The node where the write starts; any node if null.</param>
    /// <exception cref="OverlayException">The item is past a limit, there is no such node, or the cluster does not answer.</exception>
    public Task<ItemWritten> Put(string key, byte[] value, int needed = 1, string? from = null, CancellationToken cancellation = default)
    {
        Check(key, value);
        return needed >= 1
            ? Ask<ItemWritten>(from, new WriteItem(key, [.. value], needed), cancellation)
            : throw OverlayException.BadInput($"it takes at least one share to restore an item, not {needed}");
    }

    /// <summary>Reads an item. Its value is null if there is none.</summary>
    /// <param name="from">The node where the read starts; any node if null.</param>
    /// <exception cref="OverlayException">This lookup cannot read a coded item, there is no such node, or too few answer.</exception>
    public Task<ItemRead> Get(
        string key, ItemLookup lookup = ItemLookup.Simple, string? from = null, CancellationToken cancellation = default)
    {
        Check(key);
        return Ask<ItemRead>(from, new GetItem(key, lookup), cancellation);
    }

    /// <summary>Removes an item and its cached copies.</summary>
    /// <returns>Whether the try that succeeded found it there.</returns>
    /// <exception cref="OverlayException">There is no such node, or the cluster does not answer.</exception>
    public async Task<bool> Delete(string key, string? from = null, CancellationToken cancellation = default)
    {
        Check(key);
        return (await Ask<ItemWritten>(from, new WriteItem(key, null, 1), cancellation)).Version > 1;
    }

    /// <summary>Ends an epoch: the cached copies that were read too seldom in it go.</summary>
    /// <param name="keys">The items; if null, all that have had a cached read, which takes a message to every node.</param>
    /// <returns>What is left of each item's active tree.</returns>
    /// <exception cref="OverlayException">The overlay has no nodes, or the cluster does not answer.</exception>
    public async Task<IReadOnlyDictionary<string, ActiveTreeSize>> EndEpoch(
        IEnumerable<string>? keys = null, CancellationToken cancellation = default)
    {
        List<string> items = [.. (keys ?? await CachedKeys(cancellation)).Distinct()];
        items.ForEach(key => Check(key));
        var trees = await NodeQueries.FewAtOnce(
            items, key => Ask<ActiveTreeSize>(null, new EndCacheEpoch(key), cancellation), cancellation);
        return items.Zip(trees).ToDictionary();
    }

    private static void Check(string key, byte[]? value = null)
    {
        if (key.Length == 0)
        {
            throw OverlayException.BadInput("an item's key cannot be empty");
        }

        if (key.Length > PutItem.MaxKeyLength || value?.Length > PutItem.MaxValueBytes)
        {
            throw new OverlayException(
                Refusal.TooLarge,
                $"an item's key may have {PutItem.MaxKeyLength:#,0} characters, and its value {PutItem.MaxValueBytes:#,0} bytes");
        }
    }

    private async Task<IEnumerable<string>> CachedKeys(CancellationToken cancellation) =>
        (await overlay.AskEveryNode(new ListCacheRoots(), cancellation))
            .SelectMany(traffic => traffic.Outcomes.OfType<CacheRoots>()).SelectMany(roots => roots.Keys);

    private Task<T> Ask<T>(string? from, ItemQuery query, CancellationToken cancellation)
        where T : Outcome
    {
        var (start, tries) = (from is null ? null : new NodeLine(overlay, from), 0);
        return overlay.Link.Retry(async _ =>
        {
            if (tries++ > 0 && (await overlay.Read(gate => gate.StatusOf(overlay.Info.Id), cancellation)) is { Nodes: 0, Repairing: false })
            {
                throw new OverlayException(Refusal.NotFound, "the overlay has no nodes; join some first");
            }

            return (await overlay.Ask(start, query, cancellation)).Outcomes.FirstOrDefault() switch
            {
                T answer => answer,
                ItemRefused refusal when refusal == ItemRefused.UnderRepair || refusal == ItemRefused.TooFewAnswer =>
                    throw new OverlayException(Refusal.Unavailable, refusal.Reason),
                ItemRefused refusal => throw OverlayException.BadInput(refusal.Reason),
                _ => throw new OverlayException(Refusal.Unavailable, "no node answered for the item"),
            };
        }, null, cancellation);
    }
}
