using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The store's record on its silo's disk. Changes gather in a batch, and whoever is about to acknowledge something waits for
/// <see cref="Sync"/>. The disk keeps batches in order and whole, so after a crash it holds a state that the store was really in.
/// Without a disk it does nothing.
/// </summary>
internal sealed class Journal(KeyStore store, IDisk? disk)
{
    /// <summary>A sync that takes this long counts as failed, since every write to this silo's partitions waits for it.</summary>
    public static readonly TimeSpan LongestSync = TimeSpan.FromSeconds(10);

    private const long NoSpace = 0;

    private static readonly byte[] PromiseKey = [1], TableKey = [2];

    private readonly BackgroundLoop watchdog = new(store);
    private readonly Queue<(Task Sync, long Began)> syncs = [];
    private DiskBatch? batch;
    private Task synced = Task.CompletedTask;

    public bool IsDurable => disk is not null;

    public bool IsFull => disk is { IsFull: true };

    /// <summary>Ends when every change so far is synced. If that fails, the store stops.</summary>
    public Task Sync()
    {
        if (batch is not null && !store.IsStopped)
        {
            var write = disk!.Write(batch);
            store.Watch(write);
            Time(write);
            (synced, batch) = (store.Settings.Planted == PlantedFault.SkipSync ? Task.CompletedTask : write, null);
        }

        return batch is null ? synced : Task.FromCanceled(store.Stopped);
    }

    public void SavePromise(Ballot ballot) => For(NoSpace)?.Put(Table.Partitions, PromiseKey, DiskRecords.Of(ballot));

    public void SaveTable(byte[] table) => For(NoSpace)?.Put(Table.Partitions, TableKey, table);

    public void SaveEntry(long space, Position position, in Stored stored)
    {
        if (stored.Value is null)
        {
            For(space)?.Delete(Table.Entries, DiskRecords.Key(position));
        }
        else
        {
            For(space)?.Put(Table.Entries, DiskRecords.Key(position), DiskRecords.Of(stored));
        }
    }

    public void SaveHead(PartitionId partition, in Head head) =>
        For(partition.Space)?.Put(Table.Heads, DiskRecords.Key(partition.Index), Packing.Pack(head));

    public void SaveReceipt(long space, in Receipt receipt) =>
        For(space)?.Put(Table.Answers, DiskRecords.Key(receipt.Id.Writer), DiskRecords.Of(receipt));

    public void DeleteReceipt(long space, long writer) => For(space)?.Delete(Table.Answers, DiskRecords.Key(writer));

    /// <summary>Notes that the disk has records of a space, so that they are deleted even if the silo restarts before it may.</summary>
    public void SaveSpace(long space) => For(NoSpace)?.Put(Table.Partitions, DiskRecords.Key(space), []);

    public void DeleteSpace(long space)
    {
        For(space)?.DeleteAll();
        For(NoSpace)?.Delete(Table.Partitions, DiskRecords.Key(space));
    }

    public (Ballot Promised, PartitionTable? Table) LoadTable()
    {
        var promise = Read(PromiseKey);
        return (promise is null ? default : DiskRecords.Ballot(promise), Read(TableKey) is { } table ? TableFormat.Read(table) : null);

        byte[]? Read(byte[] key) =>
            disk?.Read(NoSpace, Table.Partitions, key).Where(record => record.Key.Length == 1).Select(record => record.Value)
                .FirstOrDefault();
    }

    /// <summary>The spaces that the disk has records of, which may be more than its table lists.</summary>
    public IEnumerable<long> SavedSpaces() =>
        disk?.Read(NoSpace, Table.Partitions).Where(record => record.Key.Length > 1).Select(record => DiskRecords.Number(record.Key)) ?? [];

    public void Load(KeySpace space)
    {
        var id = space.Info.Id;
        foreach (var (key, value) in disk?.Read(id, Table.Answers) ?? [])
        {
            space.Receipts.Load(DiskRecords.Receipt(DiskRecords.Number(key), value));
        }

        foreach (var (key, value) in disk?.Read(id, Table.Heads) ?? [])
        {
            space.Partitions[DiskRecords.Number(key)].Replica.Load(Packing.UnpackHead(value));
        }

        foreach (var (key, value) in disk?.Read(id, Table.Entries) ?? [])
        {
            var position = DiskRecords.Position(key);
            space.PartitionOf(position).Replica.Load(position, DiskRecords.Stored(value));
        }
    }

    private DiskBatch? For(long space) => disk is null ? null : (batch ??= new DiskBatch(space)).For(space);

    private void Time(Task write)
    {
        ForgetEnded();
        syncs.Enqueue((write, store.Time.GetTimestamp()));
        watchdog.Start(WatchSyncs);
    }

    private void ForgetEnded()
    {
        while (syncs.TryPeek(out var oldest) && oldest.Sync.IsCompleted)
        {
            syncs.Dequeue();
        }
    }

    private async Task WatchSyncs()
    {
        // It counts its own looks and not the time, so that a process which was paused does not blame its disk.
        for (var (looks, watched) = (0, (Task?)null); syncs.Count > 0 && await store.Sleep(LongestSync / 10);)
        {
            ForgetEnded();
            var oldest = syncs.TryPeek(out var first) ? first.Sync : null;
            (looks, watched) = (oldest == watched ? looks + 1 : 0, oldest);
            if (oldest is not null && looks >= 9 && store.Time.GetElapsedTime(first.Began) >= LongestSync)
            {
                throw new DiskFailure(
                    $"the disk of the data folder {store.Settings.Identity.Folder} has not synced for {LongestSync.Seconds} s");
            }
        }
    }
}
