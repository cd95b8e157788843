using System.Buffers.Binary;
using System.Runtime.InteropServices;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// One overlay's log of entries, kept in the store. Its newest bytes lie in one key, the head, which also names the segments that hold
/// the rest. A segment is written once, before any head names it. The keys and the head's bytes are part of the data folder's format.
/// </summary>
/// <remarks>
/// Invariant: the head changes only by compare-and-set. So an append is whole or absent, and once a writer has claimed the log, no
/// append of an earlier writer can succeed. It takes one call at a time.
/// </remarks>
/// <param name="open">Opens the records' space, and creates it if there is none.</param>
internal sealed class RecordLog(Func<Task<StoreClient>> open, long overlay, int tailBytes, Random random)
{
    public const string SpaceName = "!records";

    private const int MaxRuns = 64, MaxAtOnce = 16;

    private StoreClient? store;
    private Head head = Head.Empty;
    private long version;

    /// <summary>Whether the log at <see cref="version"/> is known to be whole, and to hold what this writer has in mind.</summary>
    private bool isWhole;

    /// <summary>Names the segments that this writer adds. Null after a failure, until the log is claimed again.</summary>
    private long? run;

    /// <summary>Whether the log has grown so far past its last rewrite that another pays.</summary>
    public bool IsLong => head.Bytes > (2 * head.RewrittenBytes) + (64L * tailBytes) || head.Runs.Length > MaxRuns;

    private string HeadKey => $"{PrefixOf(overlay)}head";

    private long OwnRun => run ?? throw new OverlayException(Refusal.Unavailable, "an earlier write has failed");

    private int SegmentBytes => 32 * tailBytes;

    /// <summary>Deletes the log of an overlay that has been dropped.</summary>
    public static async Task Erase(StoreClient store, long overlay) => await Delete(store, await KeysOf(store, overlay));

    /// <summary>Shuts every earlier writer out, or, where there is no log, lets the first rewrite do so.</summary>
    /// <returns>The entries; none if there is no log or part of it is gone; null if it is as this writer left it.</returns>
    public Task<List<byte[]>?> Claim() => Attempt<List<byte[]>?>(async () =>
    {
        store ??= await open();
        if (await store.Get(HeadKey) is not { } found)
        {
            (head, version, run, isWhole) = (Head.Empty, 0, random.NextInt64(), false);
            return [];
        }

        var claimed = await Swap(found.Value, found.Version);
        head = Head.Parse(found.Value);
        var entries = found.Version == version && isWhole ? null : await ReadEntries();
        (version, run, isWhole) = (claimed, random.NextInt64(), entries is not []);
        return entries;
    });

    public Task Append(byte[] entry) => Attempt(async () => await Publish(await Extend(head, [entry])));

    /// <summary>Replaces all the entries with these.</summary>
    public Task Rewrite(IEnumerable<byte[]> entries) => Attempt(async () =>
    {
        _ = OwnRun;

        // Keys that are listed before the head is swapped cannot be a later writer's.
        isWhole = false;
        var garbage = await KeysOf(store!, overlay);
        garbage.Remove(HeadKey);
        run = random.NextInt64();
        var next = await Extend(Head.Empty, entries);
        await Publish(next with { RewrittenBytes = next.Bytes });
        _ = Tidy(garbage);
        return isWhole = true;
    });

    private static string PrefixOf(long overlay) => $"{overlay:x16}/";

    private static async Task<List<string>> KeysOf(StoreClient store, long overlay)
    {
        List<string> keys = [];
        await foreach (var entry in store.ScanPrefix(PrefixOf(overlay)))
        {
            keys.Add(entry.Key);
        }

        return keys;
    }

    private static async Task Delete(StoreClient store, List<string> keys)
    {
        foreach (var some in keys.Chunk(MaxAtOnce))
        {
            await Task.WhenAll(some.Select(key => store.Delete(key).AsTask()));
        }
    }

    private static OverlayException Unavailable(string why) => new(Refusal.Unavailable, $"the nodes' records cannot be used: {why}");

    private string KeyOf(long segments, int index) => $"{PrefixOf(overlay)}{segments:x16}/{index}";

    private async Task<T> Attempt<T>(Func<Task<T>> work)
    {
        try
        {
            return await work();
        }
        catch (OverlayException refusal)
        {
            run = null;
            if (refusal.Refusal == Refusal.Lost)
            {
                // The silos still hold their nodes, so the records can be made again and need no operator.
                isWhole = false;
                await AcceptLoss();
            }

            throw Unavailable(refusal.Message);
        }
    }

    private async Task AcceptLoss()
    {
        try
        {
            await store!.AcceptLoss();
        }
        catch (OverlayException refusal)
        {
            throw Unavailable(refusal.Message);
        }
    }

    private async Task Tidy(List<string> garbage)
    {
        try
        {
            await Delete(store!, garbage);
        }
        catch (OverlayException)
        {
            // The next rewrite lists what is left.
        }
    }

    private async Task<long> Swap(byte[] value, long ifVersion) => await store!.Put(HeadKey, value, ifVersion) is { Applied: true } put
        ? put.Version
        : throw new OverlayException(Refusal.Unavailable, "another silo has taken them over");

    private async Task<bool> Publish(Head next)
    {
        version = await Swap(next.ToBytes(), version);
        head = next;
        return true;
    }

    /// <summary>Writes whatever does not fit in the tail as segments.</summary>
    /// <returns>The head that would make the entries part of the log.</returns>
    private async Task<Head> Extend(Head before, IEnumerable<byte[]> entries)
    {
        List<byte> pending = [.. before.Tail];
        var (runs, bytes, own) = (before.Runs.ToList(), before.Bytes, OwnRun);
        var length = new byte[sizeof(int)];
        foreach (var entry in entries)
        {
            BinaryPrimitives.WriteInt32LittleEndian(length, entry.Length);
            pending.AddRange(length);
            pending.AddRange(entry);
            bytes += length.Length + entry.Length;
            await Spill(pending.Count - (pending.Count % SegmentBytes));
        }

        await Spill(pending.Count > tailBytes ? pending.Count : 0);
        return before with { Runs = [.. runs], Bytes = bytes, Tail = [.. pending] };

        async Task Spill(int count)
        {
            for (var start = 0; start < count; start += SegmentBytes)
            {
                if (runs.Count == 0 || runs[^1].Id != own)
                {
                    runs.Add(new Run(own, 0));
                }

                var segment = CollectionsMarshal.AsSpan(pending).Slice(start, Math.Min(SegmentBytes, count - start)).ToArray();
                await store!.Put(KeyOf(own, runs[^1].Count), segment);
                runs[^1] = new Run(own, runs[^1].Count + 1);
            }

            pending.RemoveRange(0, count);
        }
    }

    private async Task<List<byte[]>> ReadEntries()
    {
        var (entries, pending) = (new List<byte[]>(), new List<byte>());
        foreach (var keys in head.Runs.SelectMany(each => Enumerable.Range(0, each.Count).Select(index => KeyOf(each.Id, index)))
            .Chunk(MaxAtOnce))
        {
            foreach (var segment in await Task.WhenAll(keys.Select(key => store!.Get(key).AsTask())))
            {
                if (segment is not { Value: var bytes })
                {
                    return [];
                }

                Take(bytes);
            }
        }

        Take(head.Tail);
        Invariant.Holds(pending.Count == 0, "a log ends with a whole entry");
        return entries;

        void Take(byte[] bytes)
        {
            pending.AddRange(bytes);
            var rest = CollectionsMarshal.AsSpan(pending);
            while (BinaryPrimitives.TryReadInt32LittleEndian(rest, out var length) && rest.Length - sizeof(int) >= length)
            {
                entries.Add(rest.Slice(sizeof(int), length).ToArray());
                rest = rest[(sizeof(int) + length)..];
            }

            pending.RemoveRange(0, pending.Count - rest.Length);
        }
    }

    /// <summary>The segments that one writer added, numbered from 0.</summary>
    private readonly record struct Run(long Id, int Count);

    private sealed record Head(long Bytes, long RewrittenBytes, Run[] Runs, byte[] Tail)
    {
        public static Head Empty { get; } = new(0, 0, [], []);

        public static Head Parse(byte[] value)
        {
            using var reader = new BinaryReader(new MemoryStream(value));
            var (bytes, rewritten, runs) = (reader.ReadInt64(), reader.ReadInt64(), new Run[reader.ReadInt32()]);
            for (var index = 0; index < runs.Length; index++)
            {
                runs[index] = new Run(reader.ReadInt64(), reader.ReadInt32());
            }

            return new Head(bytes, rewritten, runs, value[(int)reader.BaseStream.Position..]);
        }

        public byte[] ToBytes()
        {
            using var value = new MemoryStream();
            using var writer = new BinaryWriter(value);
            writer.Write(Bytes);
            writer.Write(RewrittenBytes);
            writer.Write(Runs.Length);
            foreach (var (id, count) in Runs)
            {
                writer.Write(id);
                writer.Write(count);
            }

            writer.Write(Tail);
            return value.ToArray();
        }
    }
}
