namespace OrleansOverlay.Grains;

/// <summary>Copies another table's reminders, once for the cluster, before this silo reads or changes any.</summary>
/// <remarks>
/// Silos that start together all copy, each only to keys that are absent. So that a slow one brings no reminder back, a
/// removal leaves an empty value in its place for longer than a copy may take.
/// </remarks>
internal sealed class ReminderImport(IReminderTable previous, Action? checkNoOldSilo = null)
{
    public static readonly TimeSpan RemovalLasts = TimeSpan.FromHours(1);

    private const string DoneMark = "!imported";
    private const int RowsAtOnce = 256;

    private static readonly TimeSpan LongestCopy = RemovalLasts / 2;

    private readonly Lock gate = new();
    private Task? copy;

    /// <summary>Callers share one copy, and the first after a failure starts another.</summary>
    public Task Done(StoreClient keys)
    {
        lock (gate)
        {
            if (copy is null or { IsFaulted: true } or { IsCanceled: true })
            {
                copy = Task.Run(() => Copy(keys));
            }

            return copy;
        }
    }

    private async Task Copy(StoreClient keys)
    {
        using var limit = new CancellationTokenSource(LongestCopy);
        if (await keys.Get(DoneMark, limit.Token) is not null)
        {
            return;
        }

        checkNoOldSilo?.Invoke();
        foreach (var entries in (await ReadPrevious(limit.Token)).Reminders.Chunk(RowsAtOnce))
        {
            await Task.WhenAll(entries.Select(async entry =>
            {
                // It keeps its ETag, which a grain may have saved.
                var row = ReminderRow.Of(entry) with { ETag = entry.ETag ?? "" };
                await keys.Put(ReminderRow.KeyOf(entry.GrainId, entry.ReminderName), row.ToBytes(), 0, limit.Token);
            }));
        }

        await keys.Put(DoneMark, [], null, limit.Token);
    }

    private async Task<ReminderTableData> ReadPrevious(CancellationToken cancellation)
    {
        try
        {
            await previous.StartAsync(cancellation);
            var all = await previous.ReadRows(0, 0, cancellation);
            await previous.StopAsync(cancellation);
            return all;
        }
        catch (Exception error)
        {
            throw new OverlayException(Refusal.Unavailable, $"the previous reminders cannot be read: {error.Message}");
        }
    }
}
