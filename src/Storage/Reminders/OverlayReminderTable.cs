using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Orleans' reminder table in the replicated store, with one key for each reminder. Orleans gives each silo some ranges
/// of the grains' hashes. The keys are ordered by that hash, so a silo reads its ranges and nothing else.
/// </summary>
internal sealed partial class OverlayReminderTable(
    OpenKeys store, ReminderImport? import, ILogger<OverlayReminderTable> log)
    : IReminderTable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromSeconds(1);

    /// <summary>
    /// 1 from a failed read of a range until one succeeds, so that a silo's many ranges give one warning.
    /// </summary>
    private int isWaiting;

    /// <summary>
    /// Waits for the store until the silo stops. After a full stop that may take as long as another silo does, and
    /// Orleans gives its reminder service up for good after three failed reads.
    /// </summary>
    public async Task<ReminderTableData> ReadRows(uint begin, uint end, CancellationToken cancellationToken)
    {
        for (; ; await Task.Delay(RetryPause, cancellationToken))
        {
            try
            {
                var rows = await ReadRing(begin, end, cancellationToken);
                Volatile.Write(ref isWaiting, 0);
                return new ReminderTableData(rows);
            }
            catch (OverlayException refusal)
                when (refusal.Refusal is Refusal.Unavailable or Refusal.Overloaded or Refusal.OutcomeUnknown)
            {
                if (Interlocked.Exchange(ref isWaiting, 1) == 0)
                {
                    Waiting(log, refusal.Message);
                }
            }
        }
    }

    public async Task<ReminderTableData> ReadRows(GrainId grainId, CancellationToken cancellationToken)
    {
        var hash = grainId.GetUniformHashCode();
        return new ReminderTableData((await Read(hash, hash, cancellationToken)).Where(row => row.GrainId == grainId));
    }

    public async Task<ReminderEntry?> ReadRow(GrainId grainId, string reminderName, CancellationToken cancellationToken)
    {
        var keys = await Keys(cancellationToken);
        var found = await keys.Get(ReminderRow.KeyOf(grainId, reminderName), cancellationToken);
        return ReminderRow.EntryIn(found?.Value);
    }

    public async Task<string?> UpsertRow(ReminderEntry entry, CancellationToken cancellationToken)
    {
        var (keys, row) = (await Keys(cancellationToken), ReminderRow.Of(entry));
        await keys.Put(ReminderRow.KeyOf(entry.GrainId, entry.ReminderName), row.ToBytes(), null, cancellationToken);
        return row.ETag;
    }

    public async Task<bool> RemoveRow(
        GrainId grainId, string reminderName, string eTag, CancellationToken cancellationToken)
    {
        var (keys, key) = (await Keys(cancellationToken), ReminderRow.KeyOf(grainId, reminderName));
        if (await keys.Get(key, cancellationToken) is not var (value, version)
            || ReminderRow.EntryIn(value) is not { } row || row.ETag != eTag)
        {
            return false;
        }

        var result = import is null
            ? await keys.Delete(key, version, cancellationToken)
            : await keys.Put(key, [], ReminderImport.RemovalLasts, version, cancellationToken);
        return result.Applied;
    }

    public async Task TestOnlyClearTable(CancellationToken cancellationToken)
    {
        foreach (var row in await Read(0, uint.MaxValue, cancellationToken))
        {
            await RemoveRow(row.GrainId, row.ReminderName, row.ETag!, cancellationToken);
        }
    }

    public Task<ReminderTableData> ReadRows(uint begin, uint end) => ReadRows(begin, end, CancellationToken.None);

    public Task<ReminderTableData> ReadRows(GrainId grainId) => ReadRows(grainId, CancellationToken.None);

    public Task<ReminderEntry?> ReadRow(GrainId grainId, string reminderName) =>
        ReadRow(grainId, reminderName, CancellationToken.None);

    public Task<string?> UpsertRow(ReminderEntry entry) => UpsertRow(entry, CancellationToken.None);

    public Task<bool> RemoveRow(GrainId grainId, string reminderName, string eTag) =>
        RemoveRow(grainId, reminderName, eTag, CancellationToken.None);

    public Task TestOnlyClearTable() => TestOnlyClearTable(CancellationToken.None);

    [LoggerMessage(LogLevel.Warning, "This silo's reminders wait until they can be read: {Reason}")]
    private static partial void Waiting(ILogger log, string reason);

    /// <summary>
    /// Orleans' range leaves its beginning out, and goes round the ring unless that is below its end.
    /// </summary>
    private async Task<List<ReminderEntry>> ReadRing(uint begin, uint end, CancellationToken cancellation)
    {
        if (begin < end)
        {
            return await Read(begin + 1, end, cancellation);
        }

        var rows = await Read(0, end, cancellation);
        if (begin < uint.MaxValue)
        {
            rows.AddRange(await Read(begin + 1, uint.MaxValue, cancellation));
        }

        return rows;
    }

    private async Task<List<ReminderEntry>> Read(uint first, uint last, CancellationToken cancellation)
    {
        var keys = await Keys(cancellation);
        var (from, to) = (keys.RangeOf(ReminderRow.PrefixOf(first)), keys.RangeOf(ReminderRow.PrefixOf(last)));

        // In an overlay that somebody made of a kind with no order, each of those ranges is everything.
        return await keys.ScanAll(new KeyRange(from.Start, to.End), cancellation)
            .Select(entry => ReminderRow.EntryIn(entry.Value)).OfType<ReminderEntry>()
            .Where(row => row.GrainId.GetUniformHashCode() is var hash && hash >= first && hash <= last)
            .ToListAsync(cancellation);
    }

    private async ValueTask<StoreClient> Keys(CancellationToken cancellation)
    {
        var keys = await store(cancellation);
        if (import is not null)
        {
            await import.Done(keys).WaitAsync(cancellation);
        }

        return keys;
    }
}
