using System.IO.Hashing;
using System.Runtime.InteropServices;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Every copy that one host keeps, whoever owns it. It outlives epochs. Entries, receipts and the mark that a range is held
/// change together, so a range is either held whole or not at all.
/// </summary>
internal sealed class Replica(MemoryBudget budget, TimeProvider time)
{
    private readonly SortedMap<(byte[] Value, long Version)> entries = new();

    public RangeMap<bool> Held { get; } = new(false);

    public Receipts Receipts { get; } = new(time);

    public Usage Stored { get; private set; }

    /// <summary>The highest version that this host has seen.</summary>
    public long Version { get; private set; }

    public long Room => budget.Room;

    public void Witness(long version) => Version = Math.Max(Version, version);

    /// <returns>Null and 0 for an absent key.</returns>
    public (byte[]? Value, long Version) Find(Position position) => entries.TryGet(position, out var found) ? found : default;

    public IEnumerable<Entry> Within(KeyRange range) =>
        entries.Within(range).Select(slot => new Entry(slot.Position, slot.Value.Value, slot.Value.Version));

    public Usage Measure(KeyRange range) => Within(range).Aggregate(default(Usage), (sum, entry) => sum + Usage.Of(entry.Key, entry.Value));

    public long Count(KeyRange range) => entries.Within(range).LongCount();

    /// <returns>By how much the copy grew.</returns>
    public Usage Apply(Round round)
    {
        var (before, now) = (Stored, time.GetTimestamp());
        Held.Set(round.Revived ?? [], true);
        foreach (ref readonly var mutation in round.Mutations.AsSpan())
        {
            Receipts.Note(new Receipt(mutation.Id, mutation.Position, mutation.Verdict, mutation.Version, TimeSpan.Zero), now);
            if (mutation.Verdict == Verdict.Done)
            {
                Write(mutation.Position, mutation.Value, mutation.Version);
            }
        }

        Receipts.Expire(now);
        return Stored - before;
    }

    /// <summary>The first part of some ranges that fits in a message, with ranges cut after so many keys.</summary>
    /// <returns>The part, and where the rest starts.</returns>
    public (KeyRange[] Part, Position? Next) Take(IEnumerable<KeyRange> ranges, long bytes, int keysPerRange = int.MaxValue)
    {
        var part = new List<KeyRange>();
        foreach (var range in ranges)
        {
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

    public Shipment Pack(Epoch epoch, KeyRange[] ranges) =>
        new(epoch, ranges, [.. ranges.SelectMany(Within)], Receipts.Within(ranges), Version);

    public void Install(Shipment shipment)
    {
        Array.ForEach(shipment.Ranges, Clear);
        foreach (var entry in shipment.Entries)
        {
            Write(entry.Position, entry.Value, entry.Version);
        }

        Hold(shipment.Ranges, shipment.Receipts, shipment.Version);
    }

    public Summary Summarize(Epoch epoch, KeyRange[] ranges) =>
        new(epoch, ranges, Array.ConvertAll(ranges, Digest), Receipts.Within(ranges), Version);

    /// <returns>The ranges that differ. The others are now held.</returns>
    public KeyRange[] Compare(Summary summary)
    {
        var equal = summary.Ranges.Index().ToLookup(range => Digest(range.Item) == summary.Digests[range.Index], range => range.Item);
        Hold([.. equal[true]], summary.Receipts, summary.Version);
        return [.. equal[false]];
    }

    /// <summary>The receipts stay until they expire, or until the range comes back with its own.</summary>
    public void Drop(KeyRange range)
    {
        Clear(range);
        Held.Set(range, false);
    }

    private void Hold(KeyRange[] ranges, Receipt[] receipts, long version)
    {
        Held.Set(ranges, true);
        Receipts.Replace(ranges, receipts);
        Witness(version);
    }

    // A key and a version name one value, so values need no hashing.
    private ulong Digest(KeyRange range) => entries.Within(range).Aggregate(
        0UL, (sum, slot) => sum + XxHash3.HashToUInt64(MemoryMarshal.AsBytes(slot.Position.Key.AsSpan()), slot.Value.Version));

    private void Write(Position position, byte[]? value, long version)
    {
        _ = value is null ? entries.Remove(position, out var old) : entries.Set(position, (value, version), out old);
        Account(position.Key, old.Value, value);
        Witness(version);
    }

    private void Clear(KeyRange range)
    {
        foreach (var slot in entries.Within(range))
        {
            Account(slot.Position.Key, slot.Value.Value, null);
        }

        entries.Remove(range);
    }

    private void Account(string key, byte[]? before, byte[]? after)
    {
        Stored += Usage.Of(key, after) - Usage.Of(key, before);
        budget.Charge(Growth(key, before, after));
    }

    public static int Growth(string key, byte[]? before, byte[]? after) =>
        (after is null ? 0 : StoreLimits.Footprint(key, after)) - (before is null ? 0 : StoreLimits.Footprint(key, before));
}
