using System.IO.Hashing;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// A disk in the <see cref="World"/>, which outlives the processes that use it. A sync takes a while and serves the writes that waited
/// when it began. A crash keeps some first part of the rest.
/// </summary>
internal sealed class SimulatedDisk(World world) : IDisk
{
    private static readonly Comparer<byte[]> ByteOrder = Comparer<byte[]>.Create((left, right) => left.AsSpan().SequenceCompareTo(right));

    private static readonly EqualityComparer<byte[]> SameBytes = EqualityComparer<byte[]>.Create(
        (left, right) => left.AsSpan().SequenceEqual(right), bytes => (int)XxHash3.HashToUInt64(bytes));

    private readonly SortedSet<byte[]> keys = new(ByteOrder);
    private readonly Dictionary<byte[], byte[]> values = new(SameBytes);
    private readonly Queue<(DiskBatch Batch, TaskCompletionSource Done)> waiting = new();

    /// <summary>Batches that a process which was killed has left in the page cache.</summary>
    private readonly List<DiskBatch> cached = [];

    private Process? user;
    private DiskFailure? failure;

    public DiskId Id { get; private set; } = new(world.Random.NextInt64());

    /// <summary>The bytes of keys and values at which it is full. Writes fail once <see cref="Reserve"/> is used up too.</summary>
    public long Capacity { get; set; } = long.MaxValue;

    public long Reserve { get; set; } = 1 << 20;

    public long Used { get; private set; }

    public bool IsFull => Used >= Capacity;

    public bool IsSyncing { get; private set; }

    public long Syncs { get; private set; }

    public bool FailsNextSync { get; set; }

    /// <summary>Whether its syncs never end, until another process mounts it.</summary>
    public bool Hangs { get; set; }

    /// <summary>Whether it is a copy from some time ago, and so may vouch for writes that it lacks.</summary>
    public bool IsCopy { get; private init; }

    /// <summary>Called in its process's turn when the disk fails. A real silo then leaves the cluster.</summary>
    public Action? Failed { get; set; }

    /// <summary>Gives the disk to a process that starts. What the one before had under way is kept or lost as at a kill.</summary>
    public SimulatedDisk Mount(Process process)
    {
        KeepSome([.. waiting.Select(write => write.Batch)], cached);
        (user, failure, FailsNextSync, Hangs) = (process, null, false, false);
        return this;
    }

    /// <summary>What a backup of the folder would hold now, with its identity.</summary>
    /// <param name="elsewhere">The world of another cluster that it is carried to.</param>
    public SimulatedDisk Copy(World? elsewhere = null)
    {
        var copy = new SimulatedDisk(elsewhere ?? world) { Id = Id, IsCopy = true };
        keys.ToList().ForEach(key => copy.Put(key, values[key]));
        return copy;
    }

    /// <summary>Loses the page cache. The process must be dead.</summary>
    public void LosePower()
    {
        Invariant.Holds(user is null or { IsDead: true }, "no process outlives a power loss");
        List<DiskBatch> unsynced = [.. cached, .. waiting.Select(write => write.Batch)];
        List<DiskBatch> kept = [];
        cached.Clear();
        KeepSome(unsynced, kept);
        kept.ForEach(Apply);
    }

    /// <summary>Damage that the next start finds. It takes every table that is not mirrored.</summary>
    public SimulatedDisk Damaged()
    {
        keys.Where(key => !DiskKeys.IsMirrored(key)).ToList().ForEach(Remove);
        return this;
    }

    public Task Write(DiskBatch batch)
    {
        if (failure is not null)
        {
            return Task.FromException(failure);
        }

        var done = new TaskCompletionSource();
        waiting.Enqueue((batch, done));
        StartSync();
        return done.Task;
    }

    public IEnumerable<DiskRecord> Read(long overlay, Table table, byte[]? prefix = null)
    {
        // What a process reads at its start it goes on to rely on, so the real engine syncs what it recovers.
        FlushCache();
        var start = DiskKeys.Of(overlay, table, prefix);
        return [.. Between(start, DiskKeys.After(start)).Select(key => new DiskRecord(key[DiskKeys.HeaderLength..], values[key]))];
    }

    private void KeepSome(List<DiskBatch> unsynced, List<DiskBatch> kept)
    {
        kept.AddRange(unsynced.Take(world.Random.Next(unsynced.Count + 1)));
        waiting.Clear();
        IsSyncing = false;
    }

    private void StartSync()
    {
        if (IsSyncing || waiting.Count == 0)
        {
            return;
        }

        IsSyncing = true;
        var (count, process) = (waiting.Count, user ?? throw new InvalidOperationException("the disk is not mounted"));
        world.After(world.Chance(0.02) ? world.Between(10, 200) : world.Between(0.1, 3), process, () => process.Start(() =>
        {
            EndSync(count);
            return Task.CompletedTask;
        }));
    }

    private void EndSync(int count)
    {
        if (Hangs)
        {
            return;
        }

        if (FailsNextSync || Used - Reserve >= Capacity)
        {
            Fail(FailsNextSync ? "a sync failed" : "the disk is full");
            return;
        }

        var writes = Enumerable.Range(0, count).Select(_ => waiting.Dequeue()).ToList();
        cached.AddRange(writes.Select(write => write.Batch));
        FlushCache();
        Syncs++;
        IsSyncing = false;
        writes.ForEach(write => write.Done.SetResult());
        StartSync();
    }

    private void Fail(string cause)
    {
        var writes = waiting.ToList();
        (failure, FailsNextSync) = (new DiskFailure(cause), false);
        KeepSome([.. writes.Select(write => write.Batch)], cached);
        writes.ForEach(write => write.Done.SetException(failure));
        Failed?.Invoke();
    }

    private void FlushCache()
    {
        cached.ForEach(Apply);
        cached.Clear();
    }

    private void Apply(DiskBatch batch)
    {
        foreach (var (kind, key, operand) in batch.Changes)
        {
            switch (kind)
            {
                case DiskChangeKind.Put: Put(key, operand); break;
                case DiskChangeKind.DeleteRange: Between(key, operand).ForEach(Remove); break;
                default: Remove(key); break;
            }
        }
    }

    private void Put(byte[] key, byte[] value)
    {
        if (values.TryGetValue(key, out var old))
        {
            Used -= key.Length + old.Length;
        }
        else
        {
            keys.Add(key);
        }

        values[key] = value;
        Used += key.Length + value.Length;
    }

    private void Remove(byte[] key)
    {
        if (values.Remove(key, out var old))
        {
            Used -= key.Length + old.Length;
            keys.Remove(key);
        }
    }

    private List<byte[]> Between(byte[] start, byte[] end) =>
        [.. keys.GetViewBetween(start, end).Where(key => ByteOrder.Compare(key, end) < 0)];
}
