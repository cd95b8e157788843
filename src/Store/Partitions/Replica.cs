using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Slot = OrleansOverlay.Protocols.Store.SortedMap<OrleansOverlay.Protocols.Store.Stored>.Slot;

namespace OrleansOverlay.Protocols.Store;

/// <summary>One silo's copy of one partition: its keys, their deadlines and its head. What changes here is journaled and counted.</summary>
internal sealed class Replica
{
    /// <summary>A node of the tree of deadlines.</summary>
    private const int DeadlineBytes = 72;

    private const int LongestReusedValue = 1024;
    private const int EvictionSample = 16;
    private const int KeysInDigest = 64, MaxDigests = 256;

    private readonly int index;
    private readonly Journal journal;
    private readonly SortedMap<Stored> entries;
    private SortedSet<(long At, Position Position)>? deadlines;

    public Replica(KeySpace space, int index)
    {
        (Space, this.index, journal) = (space, index, space.Store.Journal);
        var span = space.Partitioning.Span(index);
        entries = space.Info.Kind == SpaceKind.Ordered ? new(0, 0) : new(span.Start.Point, span.End?.Point ?? ulong.MaxValue);
    }

    public KeySpace Space { get; }

    public Head Head { get; private set; } = Head.None;

    public Usage Usage { get; private set; }

    /// <summary>What it is charged in the memory budget.</summary>
    public long Footprint { get; private set; }

    private long SpaceId => Space.Info.Id;

    public static long FootprintOf(string key, in Stored stored) =>
        stored.Value is null ? 0 : StoreLimits.Footprint(key, stored.Value) + (stored.ExpiresAt == 0 ? 0 : DeadlineBytes);

    public static long FootprintOf(in Operation put) =>
        FootprintOf(put.Key, new Stored(put.Value, 0, put.TtlMilliseconds + put.ExpiresAt));

    /// <summary>The next write may change the value's bytes. Whoever keeps them must use <see cref="Share"/>.</summary>
    public Stored Find(Position position) => entries.TryGet(position, out var found) ? found : default;

    /// <summary>An entry whose array will never change again.</summary>
    public Stored Share(Position position)
    {
        ref var kept = ref entries.ValueAt(position);
        if (Unsafe.IsNullRef(ref kept))
        {
            return default;
        }

        if (kept.IsUnshared)
        {
            kept = kept with { IsUnshared = false };
        }

        return kept;
    }

    /// <summary>The copy must not change while this is read.</summary>
    public IEnumerable<Slot> Within(KeyRange range) => entries.Within(range);

    public Entry EntryOf(Slot slot) =>
        new(slot.Position, slot.Value.IsUnshared ? Share(slot.Position).Value! : slot.Value.Value!, slot.Value.Version)
        {
            ExpiresAt = slot.Value.ExpiresAt,
        };

    public long Count(KeyRange range) => entries.CountWithin(range);

    public bool HasOverdueKeys(long? by = null) => deadlines is { Count: > 0 } && deadlines.Min.At <= (by ?? Space.Store.Clock.Now);

    public IEnumerable<Position> OverdueKeys()
    {
        var now = Space.Store.Clock.Now;
        return deadlines!.TakeWhile(deadline => deadline.At <= now).Select(deadline => deadline.Position);
    }

    /// <summary>Of a few entries from some place on, the one that was written longest ago.</summary>
    public Slot? OldestNear(Position position, Func<Position, bool> isAllowed) =>
        Within(new KeyRange(position, null)).Concat(Within(new KeyRange(Position.First, position)))
            .Where(slot => isAllowed(slot.Position)).Take(EvictionSample).Cast<Slot?>().MinBy(slot => slot!.Value.Value.Version);

    /// <summary>The half of a round that no read can see: its record for the disk.</summary>
    public void Log(Round round)
    {
        if (journal.IsDurable)
        {
            foreach (ref readonly var write in round.Mutations.AsSpan())
            {
                if (write.Verdict == Verdict.Done)
                {
                    journal.SaveEntry(SpaceId, write.Position, write.Result);
                }
            }

            journal.SaveHead(round.Partition, Head.After(round));
        }
    }

    /// <summary>Makes a round that has been logged visible.</summary>
    public void Apply(Round round)
    {
        SetHead(Head.After(round));
        foreach (ref readonly var write in round.Mutations.AsSpan())
        {
            if (write.Verdict == Verdict.Done && !TryReuse(write.Position, write.Result))
            {
                Set(write.Position, write.Result);
            }
        }

        Space.Receipts.Note(index, round.Mutations);
    }

    /// <summary>The last round again. Its keys have not changed since, so their values are the copy's own.</summary>
    public Round LastRound(PartitionId partition, long epoch) => new(
        partition, epoch, Head.Last, Head.Previous,
        Array.ConvertAll(Head.Mutations, write =>
            write.Verdict == Verdict.Done ? write with { Value = Share(write.Position).Value } : write));

    /// <summary>Takes what is on the disk already.</summary>
    public void Load(in Head head)
    {
        SetHead(head);
        Space.Receipts.Note(index, head.Mutations);
    }

    public void Load(Position position, in Stored stored) => Set(position, stored);

    public void BeginEmpty(long origin)
    {
        Clear(KeyRange.All);
        Space.Receipts.Replace(index, []);
        SaveHead(Head.Empty(origin));
    }

    /// <summary>For a copy that was being filled, when an operator has given up all better ones.</summary>
    public void MakeWhole()
    {
        Invariant.Holds(!Head.IsNone, "a primary has a copy");
        if (!Head.IsWhole)
        {
            SaveHead(Head with { IsWhole = true, Previous = Head.Last, Mutations = [] });
        }
    }

    /// <summary>The receipts stay until they expire, or until the partition comes back with its own.</summary>
    public void Discard()
    {
        if (!Head.IsNone || entries.Count > 0)
        {
            Clear(KeyRange.All);
            SaveHead(Head.None);
        }
    }

    /// <summary>Frees the memory, and leaves the disk as it is.</summary>
    public void Unload(KeyRange range)
    {
        foreach (var slot in entries.Within(range))
        {
            Account(slot.Position, slot.Value, default);
        }

        entries.Remove(range);
    }

    public Digests Digests()
    {
        var stride = Math.Max(KeysInDigest, entries.Count / MaxDigests);
        var borders = Within(KeyRange.All).Where((_, count) => count > 0 && count % stride == 0).Select(slot => slot.Position).ToList();
        KeyRange[] ranges =
            [.. borders.Prepend(Position.First).Zip(borders.Cast<Position?>().Append(null), (from, to) => new KeyRange(from, to))];
        return new Digests(ranges, Array.ConvertAll(ranges, Digest));
    }

    // A round that was never acknowledged may have left its version to another write, so values are hashed too. The version must not be
    // the hash's seed: on short inputs a seed is only added in, so a counter that rises with its version would look unchanged.
    public ulong Digest(KeyRange range) => entries.Within(range).Aggregate(0UL, (sum, slot) =>
    {
        var key = XxHash3.HashToUInt64(MemoryMarshal.AsBytes(slot.Position.Key.AsSpan()));
        var value = XxHash3.HashToUInt64(slot.Value.Value);
        return sum + XxHash3.HashToUInt64(MemoryMarshal.AsBytes<long>([(long)key, (long)value, slot.Value.Version, slot.Value.ExpiresAt]));
    });

    public void Overwrite(KeyRange range, Entry[] others)
    {
        Invariant.Holds(!Head.IsWhole, "a snapshot begins with an offer");
        Clear(range);
        Array.ForEach(others, entry => Save(entry.Position, new Stored(entry.Value, entry.Version, entry.ExpiresAt)));
    }

    public void CatchUp(CatchUp piece)
    {
        Invariant.Holds(!Head.IsWhole, "a snapshot begins with an offer");
        Array.ForEach(piece.Changes, change => Save(change.Position, change.Result));
        if (piece.Head is { } head)
        {
            Space.Receipts.Replace(index, piece.Receipts);
            SaveHead(Packing.UnpackHead(head));
        }
    }

    public void BeginInstall()
    {
        if (Head.IsWhole)
        {
            SaveHead(Head with { IsWhole = false, Mutations = [] });
        }
    }

    private void SetHead(in Head head)
    {
        Head = head;
        Space.Witness(head.Version);
    }

    private void SaveHead(in Head head)
    {
        SetHead(head);
        journal.SaveHead(new PartitionId(SpaceId, index), head);
    }

    private void Save(Position position, in Stored stored)
    {
        journal.SaveEntry(SpaceId, position, stored);
        Set(position, stored);
    }

    private void Clear(KeyRange range)
    {
        foreach (var slot in entries.Within(range))
        {
            journal.SaveEntry(SpaceId, slot.Position, default);
        }

        Unload(range);
    }

    /// <summary>
    /// Writes a short value over one of the same length. A new array for each write would outlive the young generation, and a collection
    /// on any copy stalls the round.
    /// </summary>
    private bool TryReuse(Position position, in Stored stored)
    {
        ref var kept = ref stored.Value?.Length <= LongestReusedValue ? ref entries.ValueAt(position) : ref Unsafe.NullRef<Stored>();
        if (Unsafe.IsNullRef(ref kept) || kept.Value!.Length != stored.Value!.Length || kept.ExpiresAt != stored.ExpiresAt)
        {
            return false;
        }

        var own = kept.IsUnshared ? kept.Value : new byte[stored.Value.Length];
        stored.Value.AsSpan().CopyTo(own);
        kept = stored with { Value = own, IsUnshared = true };
        return true;
    }

    private void Set(Position position, in Stored stored)
    {
        Stored old;
        if (stored.Value is null)
        {
            entries.Remove(position, out old);
        }
        else
        {
            entries.Set(position, stored, out old);
        }

        Account(position, old, stored);
    }

    private void Account(Position position, in Stored before, in Stored after)
    {
        var growth = FootprintOf(position.Key, after) - FootprintOf(position.Key, before);
        Usage += Usage.Of(position.Key, after.Value) - Usage.Of(position.Key, before.Value);
        Footprint += growth;
        Space.Store.Settings.Budget.Charge(growth, Space.Info.Kind);
        if (before.ExpiresAt != 0 && deadlines!.Remove((before.ExpiresAt, position)))
        {
            Space.Store.Sweeper.Count(-1);
        }

        if (after.Value is not null && after.ExpiresAt != 0 && (deadlines ??= []).Add((after.ExpiresAt, position)))
        {
            Space.Store.Sweeper.Count(1);
        }
    }
}
