using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One store's record on its host's disk. Changes gather in a batch, and whoever is about to acknowledge something waits for
/// <see cref="Sync"/>. The disk keeps batches in order and whole, so after a crash it holds a state that the store was really in.
/// Without a disk it does nothing.
/// </summary>
internal sealed class Journal(KeyStore store, IDisk? disk, long overlay)
{
    /// <summary>The clock is saved this far ahead, so that most ballots need no write of their own.</summary>
    private const long ClockStride = 1L << 24;

    // Lists are kept under the position where each begins, and these keys are shorter than any position.
    private static readonly byte[] ClockKey = [1];
    private static readonly byte[] DisksKey = [2];

    // It lies beside the keys, and vanishes with them if they are damaged.
    private static readonly byte[] VersionKey = [1];

    private readonly RangeMap<SavedList?> lists = new(null);
    private DiskBatch? batch;
    private Task synced = Task.CompletedTask;
    private long savedClock;
    private long savedVersion = -1;

    /// <summary>The disk's identity; 0 if there is none.</summary>
    public long Disk { get; } = disk?.Id.Value ?? 0;

    public bool IsFull => disk is { IsFull: true };

    private DiskBatch? Batch => disk is null ? null : batch ??= new DiskBatch(overlay);

    /// <summary>Ends when every change so far is synced. If that fails, the store stops.</summary>
    public Task Sync()
    {
        if (batch is not null && !store.IsStopped)
        {
            var write = disk!.Write(batch);
            store.Watch(write);
            (synced, batch) = (store.Settings.Planted == PlantedFault.SkipSync ? Task.CompletedTask : write, null);
        }

        return batch is null ? synced : Task.FromCanceled(store.Stopped);
    }

    public void SaveEntry(Position position, in Stored stored) =>
        _ = stored.Value is null
            ? Batch?.Delete(Table.Keys, DiskRecords.Key(position))
            : Batch?.Put(Table.Keys, DiskRecords.Key(position), DiskRecords.Of(stored));

    public void SaveReceipt(in Receipt receipt) => Batch?.Put(Table.Receipts, DiskRecords.Key(receipt.Id.Writer), DiskRecords.Of(receipt));

    public void DeleteReceipt(long writer) => Batch?.Delete(Table.Receipts, DiskRecords.Key(writer));

    public void SaveVersion(long version)
    {
        if (disk is not null && version > savedVersion)
        {
            Batch!.Put(Table.Copies, VersionKey, DiskRecords.Key(savedVersion = version));
        }
    }

    public void SaveClock(long clock)
    {
        if (disk is not null && clock > savedClock)
        {
            Batch!.Put(Table.Groups, ClockKey, DiskRecords.Key(savedClock = clock + ClockStride));
        }
    }

    public void SaveDisks(List<Holder> disks) => Batch?.Put(Table.Groups, DisksKey, DiskRecords.Of(disks));

    public void SaveList(KeyRange[] ranges, MemberList? list)
    {
        var saved = list is null ? null : new SavedList(list, IsDamaged: false);
        Array.ForEach(disk is null ? [] : ranges, range => Save(range, saved));
    }

    /// <summary>Makes every copy on the disk dormant. Keys outside them were a learner's, and are deleted.</summary>
    public void Load()
    {
        if (disk is null)
        {
            return;
        }

        var version = disk.Read(overlay, Table.Copies).Select(record => (long?)DiskRecords.Number(record.Value)).FirstOrDefault();
        LoadGroups(isDamaged: version is null);
        store.Replica.Witness(version ?? 0);
        SaveVersion(store.Replica.Version);
        foreach (var (key, value) in disk.Read(overlay, Table.Keys))
        {
            if (DiskRecords.Position(key) is var position && lists[position] is { IsDamaged: false })
            {
                store.Replica.Load(position, DiskRecords.Stored(value));
            }
            else
            {
                Batch!.Delete(Table.Keys, key);
            }
        }

        foreach (var (key, value) in disk.Read(overlay, Table.Receipts))
        {
            store.Replica.Receipts.Load(DiskRecords.Receipt(DiskRecords.Number(key), value));
        }

        _ = Sync();
    }

    private void LoadGroups(bool isDamaged)
    {
        List<(Position Start, SavedList? List)> starts = [];
        foreach (var (key, value) in disk!.Read(overlay, Table.Groups))
        {
            if (key.SequenceEqual(ClockKey))
            {
                store.Copies.Witness(savedClock = DiskRecords.Number(value));
            }
            else if (key.SequenceEqual(DisksKey))
            {
                store.Hosts.KnownDisks.AddRange(DiskRecords.Holders(value));
            }
            else
            {
                starts.Add((DiskRecords.Position(key), DiskRecords.List(value)));
            }
        }

        starts.OrderBy(start => start.Start).ToList().ForEach(start => lists.Set(new KeyRange(start.Start, null), start.List));
        foreach (var (range, found) in lists.Pieces(KeyRange.All).Where(piece => piece.Value is not null).ToList())
        {
            var saved = found! with { IsDamaged = isDamaged || found.IsDamaged };
            if (saved != found)
            {
                Save(range, saved);
            }

            store.Copies.Map.Set(
                range, new Copy(Role.Dormant, default, saved.List.Generation) { Committed = saved.List, IsDamaged = saved.IsDamaged });
            store.Surveyor.Findings.Set(range, Finding.Open);
        }
    }

    /// <summary>The disk has one record for each place where <see cref="lists"/> changes its value.</summary>
    private void Save(KeyRange range, SavedList? list)
    {
        var before = Starts();
        lists.Set(range, list);
        var after = Starts();
        foreach (var start in before.Keys.Where(start => !after.ContainsKey(start)))
        {
            Batch!.Delete(Table.Groups, DiskRecords.Key(start));
        }

        foreach (var (start, value) in after.Where(now => !before.TryGetValue(now.Key, out var old) || old != now.Value))
        {
            Batch!.Put(Table.Groups, DiskRecords.Key(start), DiskRecords.Of(value));
        }

        Dictionary<Position, SavedList?> Starts() =>
            lists.Starts(range with { End = range.End is { } end ? SortedRanges.Only(end).End : null }).ToDictionary();
    }
}

/// <param name="IsDamaged">Whether the keys that it stood for are gone.</param>
internal sealed record SavedList(MemberList List, bool IsDamaged);
