namespace OrleansOverlay.Interfaces;

/// <summary>
/// A cache's overlay, which nobody administers: it is made at first use, and forgets keys that were lost. It needs no nodes. All of that
/// works from a client, so the silos need only <c>AddOverlay</c>.
/// </summary>
internal sealed class CacheOverlay(IStoreAccess stores, OverlayCacheOptions options)
{
    private readonly Lock gate = new();
    private Task<StoreClient>? keys;

    /// <summary>Runs an operation, and once more if its keys were lost or the overlay has been dropped.</summary>
    public async ValueTask<T> Run<T>(Func<StoreClient, ValueTask<T>> operation, CancellationToken cancellation)
    {
        var opening = Keys(stale: null);
        var open = await opening.WaitAsync(cancellation);
        try
        {
            return await operation(open);
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Lost)
        {
            await open.AcceptLoss(cancellation);
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.NotFound)
        {
            open = await Keys(stale: opening).WaitAsync(cancellation);
        }

        return await operation(open);
    }

    /// <summary>Callers share one attempt to open it.</summary>
    private Task<StoreClient> Keys(Task<StoreClient>? stale)
    {
        lock (gate)
        {
            return keys is null || keys == stale || keys.IsFaulted ? keys = Task.Run(Open) : keys;
        }
    }

    private async Task<StoreClient> Open()
    {
        var wanted = new SpaceInfo(Random.Shared.NextInt64(), options.OverlayName, SpaceKind.Hashed, options.Copies);
        var space = await stores.FindOrCreate(wanted, default);
        SpaceRules.CheckHasKeys(space);
        await stores.Amend(new AdjustSpace(space.Id, options.Copies, IsCache: true), default);
        return stores.Open(space);
    }
}
