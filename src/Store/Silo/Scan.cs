using Slot = OrleansOverlay.Protocols.Store.SortedMap<OrleansOverlay.Protocols.Store.Stored>.Slot;

namespace OrleansOverlay.Protocols.Store;

/// <summary>One silo's part of a page: the first entries of a range, in order, from the partitions that it serves.</summary>
internal sealed class Scan(KeySpace space, ScanRequest request)
{
    /// <summary>How many keys a scan of a prefix looks at, so that it holds up no other call for long.</summary>
    private const int MaxLooks = 50_000;

    private readonly KeyStore store = space.Store;
    private readonly List<Entry> entries = [];
    private readonly int limit = Math.Clamp(request.Limit, 1, StoreLimits.MaxPage);
    private long looks;
    private long bytes;

    private bool IsOver =>
        entries.Count >= limit || bytes >= StoreLimits.MessageBytes || looks >= (request.Prefix == "" ? limit : MaxLooks);

    public async Task<Slice> Run()
    {
        var wanted = Array.FindAll(space.Partitions, partition =>
            request.Partitions?.Contains(partition.Id.Index) != false && space.Overlaps(partition, request.Range));
        var began = store.Clock.Now;
        if (Array.FindAll(wanted, partition => partition.State == PartitionState.Primary && !IsReadable(partition, began)) is [_, ..] stale)
        {
            await Refresh(stale, began);
        }

        if (space.Closed is { } verdict)
        {
            return new Slice(space.Partitions.Length, [], [], [], request.Range.End, verdict);
        }

        var readable = Array.FindAll(wanted, partition => IsReadable(partition, began));
        var lost = wanted.Where(partition => partition.State != PartitionState.Primary && space.Elsewhere(partition) == Verdict.Lost);
        var end = space.Info.Kind == SpaceKind.Ordered ? Take(Merged(readable)) : TakeInTurn(wanted, readable);
        store.Turn.End();
        return new Slice(
            space.Partitions.Length, IndicesOf(readable), IndicesOf(lost), [.. entries], end ?? request.Range.End, Verdict.Done);
    }

    private static int[] IndicesOf(IEnumerable<Partition> partitions) => [.. partitions.Select(partition => partition.Id.Index)];

    private bool IsReadable(Partition partition, long began)
    {
        var now = store.Time.GetTimestamp();
        return partition.State == PartitionState.Primary && store.Sign.Holds(now) && partition.Primary!.HasLease(now)
            && !partition.Replica.HasOverdueKeys(began);
    }

    /// <summary>Waits a little for the leases that looking has asked for, and for the overdue keys to be deleted.</summary>
    private async Task Refresh(Partition[] stale, long began)
    {
        Array.ForEach(stale, partition => partition.Primary!.Wake());
        for (var pause = 1; pause <= 32 && !Array.TrueForAll(stale, partition => IsReadable(partition, began)); pause *= 2)
        {
            store.Turn.End();
            await store.Sleep(TimeSpan.FromMilliseconds(pause));
        }
    }

    /// <summary>
    /// Partitions of a hashed space follow each other. One that another silo serves is taken to be as large as this silo's own, so that
    /// all silos stop at about the same place, and little of what they send lies beyond the page.
    /// </summary>
    /// <returns>Where it stopped; null at the range's end.</returns>
    private Position? TakeInTurn(Partition[] wanted, Partition[] readable)
    {
        var mean = readable.Aggregate(default(Usage), (sum, partition) => sum + partition.Replica.Usage);
        var (keys, size) = (mean.Keys / Math.Max(readable.Length, 1), request.Prefix == "" ? mean.Bytes / Math.Max(readable.Length, 1) : 0);
        foreach (var partition in wanted)
        {
            if (IsOver)
            {
                return space.Partitioning.Span(partition.Id.Index).Start;
            }

            if (!readable.Contains(partition))
            {
                looks += keys;
                bytes += size;
            }
            else if (Take(partition.Replica.Within(request.Range).Select(slot => (partition.Replica, slot))) is { } end)
            {
                return end;
            }
        }

        return null;
    }

    private IEnumerable<(Replica, Slot)> Merged(Partition[] readable)
    {
        var heads = new PriorityQueue<(Replica Replica, IEnumerator<Slot> Slots), Position>();
        Array.ForEach(readable, partition => Advance((partition.Replica, partition.Replica.Within(request.Range).GetEnumerator())));
        while (heads.TryDequeue(out var first, out _))
        {
            yield return (first.Replica, first.Slots.Current);
            Advance(first);
        }

        void Advance((Replica Replica, IEnumerator<Slot> Slots) source)
        {
            if (source.Slots.MoveNext())
            {
                heads.Enqueue(source, source.Slots.Current.Position);
            }
        }
    }

    private Position? Take(IEnumerable<(Replica Replica, Slot Slot)> slots)
    {
        foreach (var (replica, slot) in slots)
        {
            if (IsOver)
            {
                return slot.Position;
            }

            looks++;
            if (slot.Position.Key.StartsWith(request.Prefix, StringComparison.Ordinal))
            {
                entries.Add(replica.EntryOf(slot));
                bytes += slot.Value.Value!.Length + slot.Position.Key.Length;
            }
        }

        return null;
    }
}
