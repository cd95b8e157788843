using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>The entries and receipts of every copy that one host keeps, whoever serves it. What changes here is journaled.</summary>
internal sealed class Replica(StoreSettings settings, Journal journal, TimeProvider time)
{
    /// <summary>The room of a host whose disk is full.</summary>
    public const long NoDiskSpace = long.MinValue;

    private const int LongestReusedValue = 1024;

    private readonly SortedMap<Stored> entries = new(static (position, stored) => Usage.Of(position.Key, stored.Value).Bytes);

    public Receipts Receipts { get; } = new(StoreLimits.ReceiptLife(settings.LongestDeadline), journal, time);

    public Deadlines Deadlines { get; } = new(time);

    public Usage Stored { get; private set; }

    /// <summary>The highest version that this host has seen.</summary>
    public long Version { get; private set; }

    public long Room => journal.IsFull ? NoDiskSpace : settings.Budget.Room;

    public static int Growth(string key, byte[]? before, byte[]? after) =>
        (after is null ? 0 : StoreLimits.Footprint(key, after)) - (before is null ? 0 : StoreLimits.Footprint(key, before));

    public void Witness(long version) => Version = Math.Max(Version, version);

    /// <summary>
    /// The wall clock, in microseconds, stands in for the versions that absent hosts or an earlier cluster may have used.
    /// </summary>
    public void WitnessClock() => Witness(Math.Min(time.GetUtcNow().ToUnixTimeMilliseconds() * 1000, StoreLimits.MaxVersion / 2));

    /// <summary>The next write may change the value's bytes. Whoever keeps them must use <see cref="Share"/>.</summary>
    public Stored Find(Position position) => entries.TryGet(position, out var found) ? found : default;

    /// <summary>An entry whose array will never change again.</summary>
    public Stored Share(Position position)
    {
        ref var kept = ref entries.ValueAt(position);
        return Unsafe.IsNullRef(ref kept) ? default : kept.IsUnshared ? kept = kept with { IsUnshared = false } : kept;
    }

    /// <summary>Makes the lookups of these positions, which are about to come, cheaper.</summary>
    public void Prefetch(ReadOnlySpan<Position> positions) => entries.Prefetch(positions, static stored => stored.Value);

    public IEnumerable<Entry> Within(KeyRange range) => entries.Within(range).Select(slot =>
        new Entry(slot.Position, slot.Value.IsUnshared ? [.. slot.Value.Value!] : slot.Value.Value!, slot.Value.Version)
        {
            ExpiresAt = slot.Value.ExpiresAt,
        });

    public Usage Measure(KeyRange range)
    {
        var (keys, bytes) = entries.Measure(range);
        return new Usage(keys, bytes);
    }

    public Usage Measure(KeyRange[] ranges) => ranges.Aggregate(default(Usage), (sum, range) => sum + Measure(range));

    public long Count(KeyRange range) => Measure(range).Keys;

    /// <summary>The half of a round that no read can see: its receipts, and its record for the disk.</summary>
    public void Log(Mutation[] writes)
    {
        if (writes.Length == 0)
        {
            return;
        }

        var now = time.GetTimestamp();
        foreach (ref readonly var write in writes.AsSpan())
        {
            if (!write.IsExpiry)
            {
                Receipts.Note(new Receipt(write.Id, write.Position, write.Verdict, write.Version, TimeSpan.Zero), now);
            }

            if (write.Verdict == Verdict.Done)
            {
                journal.SaveEntry(write.Position, write.Result);
                Witness(write.Version);
            }
        }

        journal.SaveVersion(Version);
        Receipts.Expire(now);
    }

    /// <summary>Makes a round that has been logged visible.</summary>
    /// <param name="counted">The ranges whose growth is wanted; null for all.</param>
    public Usage Apply(Mutation[] writes, RangeMap<bool>? counted = null)
    {
        var growth = default(Usage);
        foreach (ref readonly var write in writes.AsSpan())
        {
            if (write.Verdict == Verdict.Done)
            {
                var change = TryReuse(write.Position, write.Result) ? default : Set(write.Position, write.Result);
                growth += counted is null || counted[write.Position] ? change : default;
            }
        }

        return growth;
    }

    /// <summary>Takes an entry that is on the disk already.</summary>
    public void Load(Position position, in Stored stored) => Set(position, stored);

    /// <summary>The first part of some ranges that fits in a message, with ranges cut after so many keys.</summary>
    /// <returns>The part, and where the rest starts.</returns>
    public (KeyRange[] Part, Position? Next) Take(IEnumerable<KeyRange> ranges, long bytes, int keysPerRange = int.MaxValue)
    {
        var part = new List<KeyRange>();
        foreach (var range in ranges)
        {
            if (part.Count >= StoreLimits.MessageRanges)
            {
                return ([.. part], range.Start);
            }

            var (start, keys) = (range.Start, 0);
            foreach (var slot in entries.Within(range))
            {
                if ((bytes <= 0 || keys == keysPerRange) && slot.Position != start)
                {
                    part.Add(new KeyRange(start, slot.Position));
                    (start, keys) = (slot.Position, 0);
                }

                if (bytes <= 0)
                {
                    return ([.. part], start);
                }

                keys++;
                bytes -= StoreLimits.Footprint(slot.Position.Key, slot.Value.Value);
            }

            part.Add(range with { Start = start });
        }

        return ([.. part], null);
    }

    public void Overwrite(KeyRange[] ranges, Entry[] others, Receipt[] receipts)
    {
        Array.ForEach(ranges, Clear);
        foreach (var entry in others)
        {
            var stored = new Stored(entry.Value, entry.Version, entry.ExpiresAt);
            journal.SaveEntry(entry.Position, stored);
            Set(entry.Position, stored);
        }

        Receipts.Replace(ranges, receipts);
    }

    /// <returns>The ranges that differ. The others now have the sender's receipts too.</returns>
    public KeyRange[] Compare(KeyRange[] ranges, ulong[] digests, Receipt[] receipts)
    {
        var equal = ranges.Index().ToLookup(range => Digest(range.Item) == digests[range.Index], range => range.Item);
        Receipts.Replace([.. equal[true]], receipts);
        return [.. equal[false]];
    }

    // A write that was undone may have left its version to another, so values are hashed too. The version must not be the hash's
    // seed: on short inputs a seed is only added in, so a counter that rises with its version would look unchanged.
    public ulong Digest(KeyRange range) => entries.Within(range).Aggregate(0UL, (sum, slot) =>
    {
        var (key, value) =
            (XxHash3.HashToUInt64(MemoryMarshal.AsBytes(slot.Position.Key.AsSpan())), XxHash3.HashToUInt64(slot.Value.Value));
        return sum + XxHash3.HashToUInt64(MemoryMarshal.AsBytes<long>([(long)key, (long)value, slot.Value.Version, slot.Value.ExpiresAt]));
    });

    /// <summary>The receipts stay until they expire, or until the range comes back with its own.</summary>
    public void Clear(KeyRange range)
    {
        foreach (var slot in entries.Within(range))
        {
            journal.SaveEntry(slot.Position, default);
        }

        Unload(range);
    }

    /// <summary>Frees the memory, and leaves the disk as it is.</summary>
    public void Unload(KeyRange range)
    {
        foreach (var slot in entries.Within(range))
        {
            Account(slot.Position.Key, slot.Value.Value, null);
            Deadlines.Change(slot.Position, slot.Value.ExpiresAt, 0);
        }

        entries.Remove(range);
    }

    /// <summary>
    /// Writes a short value over one of the same length. A new array for each write would outlive the young generation, and a collection
    /// on any copy stalls the round.
    /// </summary>
    private bool TryReuse(Position position, in Stored stored)
    {
        ref var kept = ref stored.Value?.Length <= LongestReusedValue ? ref entries.ValueAt(position) : ref Unsafe.NullRef<Stored>();
        if (Unsafe.IsNullRef(ref kept) || kept.Value!.Length != stored.Value!.Length)
        {
            return false;
        }

        var own = kept.IsUnshared ? kept.Value : new byte[stored.Value.Length];
        stored.Value.AsSpan().CopyTo(own);
        Witness(stored.Version);
        Deadlines.Change(position, kept.ExpiresAt, stored.ExpiresAt);
        kept = stored with { Value = own, IsUnshared = true };
        return true;
    }

    private Usage Set(Position position, in Stored stored)
    {
        _ = stored.Value is null ? entries.Remove(position, out var old) : entries.Set(position, stored, out old);
        Witness(stored.Version);
        Deadlines.Change(position, old.ExpiresAt, stored.ExpiresAt);
        return Account(position.Key, old.Value, stored.Value);
    }

    private Usage Account(string key, byte[]? before, byte[]? after)
    {
        var change = Usage.Of(key, after) - Usage.Of(key, before);
        Stored += change;
        settings.Budget.Charge(Growth(key, before, after));
        return change;
    }
}
