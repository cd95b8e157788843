using System.Globalization;

namespace OrleansOverlay.Grains;

/// <summary>
/// Deletes a dropped overlay's records. Its sequencer's silo does so at once. In case that silo dies first, a note is left among the
/// records before the drop and deleted after them, and one silo looks for such notes now and then.
/// </summary>
internal static class DroppedRecords
{
    private const string NotePrefix = "dropped/";

    private static readonly TimeSpan SweepPeriod = TimeSpan.FromSeconds(10);

    /// <summary>An operator must be able to drop an overlay while the records are lost, or wait for a silo.</summary>
    private static readonly TimeSpan LongestNote = TimeSpan.FromSeconds(2);

    public static async Task Drop(LocalStore store, long overlay)
    {
        if (store.Named(RecordLog.SpaceName) is { } records)
        {
            Task noted = store.Open(records).Put(NoteOf(overlay), []).AsTask();
            await noted.WaitAsync(LongestNote)
                .ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
        }

        await store.Amend(new DropSpace(overlay), default);
    }

    public static async Task Erase(StoreClient records, long overlay)
    {
        await RecordLog.Erase(records, overlay);
        await records.Delete(NoteOf(overlay));
    }

    public static async Task Sweep(OverlaySilo silo, CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(SweepPeriod);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            var isInCharge = silo.Store.IsRunning && silo.Membership.IsSequencer(silo.Id, RecordLog.SpaceName);
            if (isInCharge && silo.Store.Named(RecordLog.SpaceName) is { } records)
            {
                // Whatever fails is met again in the next sweep.
                await EraseNoted(silo.Store.Open(records), silo.Catalog, cancellation)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    private static async Task EraseNoted(StoreClient records, Catalog catalog, CancellationToken cancellation)
    {
        await foreach (var note in records.ScanPrefix(NotePrefix, cancellation))
        {
            var overlay = long.Parse(note.Key.AsSpan(NotePrefix.Length), NumberStyles.HexNumber, CultureInfo.InvariantCulture);

            // The drop may be under way, or have failed.
            if (catalog.Find(overlay) is null)
            {
                await Erase(records, overlay);
            }
        }
    }

    private static string NoteOf(long overlay) => $"{NotePrefix}{overlay:x16}";
}
