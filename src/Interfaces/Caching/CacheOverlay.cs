namespace OrleansOverlay.Interfaces;

/// <summary>
/// A cache's overlay, which nobody administers: it is made at first use, gets back the nodes that silos take with them, and forgets
/// ranges that were lost. All of that works from a client, so the silos need only <c>AddOverlay</c>.
/// </summary>
internal sealed class CacheOverlay(OverlayClient client, OverlayCacheOptions options, TimeProvider time)
{
    private static readonly TimeSpan UpkeepPeriod = TimeSpan.FromMinutes(1);

    private readonly Lock gate = new();
    private volatile Overlay? overlay;
    private Task<bool> upkeep = Task.FromResult(false);
    private long lastUpkeep;

    /// <summary>Runs an operation, and once more if it failed for a reason that upkeep has just removed.</summary>
    public async ValueTask<T> Run<T>(Func<StoreClient, ValueTask<T>> operation, CancellationToken cancellation)
    {
        if (overlay is null)
        {
            await Upkeep().WaitAsync(cancellation);
        }
        else if (time.GetElapsedTime(Volatile.Read(ref lastUpkeep)) > UpkeepPeriod)
        {
            Upkeep().Ignore();
        }

        try
        {
            return await operation(overlay!.Keys);
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Lost)
        {
            await overlay!.Keys.AcceptLoss(cancellation);
        }
        catch (OverlayException refusal) when (refusal.Refusal is Refusal.Unavailable or Refusal.NotFound or Refusal.OutcomeUnknown)
        {
            if (!await Upkeep().WaitAsync(cancellation))
            {
                throw;
            }
        }

        return await operation(overlay!.Keys);
    }

    /// <returns>Whether anything had to be put right. Callers share one run.</returns>
    private Task<bool> Upkeep()
    {
        lock (gate)
        {
            Volatile.Write(ref lastUpkeep, time.GetTimestamp());
            return upkeep = upkeep.IsCompleted ? Task.Run(Restore) : upkeep;
        }
    }

    private async Task<bool> Restore()
    {
        var found = await client.OpenOrCreate(options.OverlayName, Blueprint.Parse("dex"), options.Copies);
        var isNew = found.Info.Id != overlay?.Info.Id;
        string[] wanted = [.. Enumerable.Range(1, options.Nodes).Select(number => $"cache-{number}")];
        var missing = wanted.Except(await found.MembersAmong(wanted)).ToList();
        try
        {
            if (missing.Count > 0)
            {
                await found.Apply(missing.Select(node => Change.Join(node)));
            }
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Duplicate)
        {
            // Another process has just joined them. An empty batch waits for that to end.
            await found.Apply([]);
        }

        overlay = isNew ? found : overlay;
        return isNew || missing.Count == wanted.Length;
    }
}
