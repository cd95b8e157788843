using System.Text.Json;

namespace OrleansOverlay.Grains;

/// <summary>
/// Values too large for one key. The parts are written first, under a new id, and never change. One compare-and-set then puts their
/// <see cref="Manifest"/> at the value's key, so a reader sees the old value or the new one.
/// </summary>
/// <remarks>
/// Before it begins, a write records which parts it may leave unused: its own if it fails, the old ones if it succeeds. It deletes them
/// and that record at its end. If it dies or is cancelled first, <see cref="Sweep"/> does.
/// </remarks>
internal sealed class LargeValues(StoreClient keys, TimeProvider time)
{
    public const int MaxBytes = 16 << 20;

    /// <summary>A write that is still pending after this long has died.</summary>
    public static readonly TimeSpan SweepPeriod = TimeSpan.FromMinutes(10);

    private const int PartBytes = StoreLimits.MaxValueBytes;
    private const int PartsAtOnce = 4;
    private const int MaxTries = 32;

    /// <summary>After this a write gives up, long before a sweep could take its parts.</summary>
    private static readonly TimeSpan LongestWrite = TimeSpan.FromMinutes(2);

    public static bool NeedsParts(byte[] value) => value.Length > PartBytes || Manifest.Marks(value);

    /// <returns>Null if the key is absent.</returns>
    public async Task<(byte[] Value, long Version, bool HasParts)?> Get(string key, CancellationToken cancellation)
    {
        for (var (tries, failed) = (0, 0L); tries < MaxTries; tries++)
        {
            if (await keys.Get(key, cancellation) is not var (head, version))
            {
                return null;
            }

            if (Manifest.In(head) is not { } manifest)
            {
                return (head, version, false);
            }

            if (await Join(manifest, cancellation) is { } whole)
            {
                return (whole, version, true);
            }

            // Parts go only once their manifest has been replaced.
            failed = version != failed ? version : throw new OverlayException(Refusal.Lost, $"a part of the state '{key}' is missing");
        }

        throw KeepsChanging(key);
    }

    /// <summary>Writes or deletes a key whose old or new value may have parts.</summary>
    /// <param name="value">Null to delete.</param>
    /// <param name="ifVersion">Null for any.</param>
    public async Task<WriteResult> Replace(string key, byte[]? value, long? ifVersion, CancellationToken cancellation)
    {
        if (value?.Length > MaxBytes)
        {
            throw new OverlayException(
                Refusal.TooLarge, $"the state '{key}' has {value.Length:#,0} bytes when serialized, and the limit is {MaxBytes:#,0}");
        }

        for (var tries = 0; tries < MaxTries; tries++)
        {
            var old = await keys.Get(key, cancellation);
            var version = old?.Version ?? 0;
            var result = (ifVersion ?? version) == version
                ? await Swap(key, value, version, Manifest.In(old?.Value), cancellation)
                : new WriteResult(Verdict.Mismatch, version);
            if (ifVersion is not null || result.Verdict != Verdict.Mismatch)
            {
                return result;
            }
        }

        throw KeepsChanging(key);
    }

    /// <summary>Cleans up after the writes that were already pending at the last sweep.</summary>
    /// <param name="earlier">What the last sweep returned, at least <see cref="SweepPeriod"/> ago.</param>
    public async Task<HashSet<string>> Sweep(HashSet<string> earlier, CancellationToken cancellation)
    {
        var pending = await keys.ScanPrefix(StateKeys.PendingPrefix, cancellation).ToListAsync(cancellation);
        foreach (var entry in pending.Where(entry => earlier.Contains(entry.Key)))
        {
            var write = JsonSerializer.Deserialize<PendingWrite>(entry.Value)!;
            await Finish(entry.Key, write, Manifest.In((await keys.Get(write.Key, cancellation))?.Value));
        }

        return [.. pending.Select(entry => entry.Key)];
    }

    private static OverlayException KeepsChanging(string key) => new(Refusal.Overloaded, $"the state '{key}' keeps changing; try again");

    private static IEnumerable<int[]> Windows(Manifest manifest) =>
        Enumerable.Range(0, (manifest.Length + PartBytes - 1) / PartBytes).Chunk(PartsAtOnce);

    private async Task<WriteResult> Swap(
        string key, byte[]? value, long version, Manifest? old, CancellationToken cancellation)
    {
        var fresh = value is not null && NeedsParts(value) ? new Manifest(Guid.NewGuid(), value.Length) : null;
        if (old is null && fresh is null)
        {
            return await Write(value);
        }

        var (record, write, started) = (StateKeys.Pending(Guid.NewGuid()), new PendingWrite(key, old, fresh), time.GetTimestamp());
        await keys.Put(record, JsonSerializer.SerializeToUtf8Bytes(write), null, cancellation);
        try
        {
            if (fresh is not null)
            {
                await Split(value!, fresh, cancellation);
            }

            if (time.GetElapsedTime(started) > LongestWrite)
            {
                throw new OverlayException(Refusal.Unavailable, $"writing the state '{key}' took too long, and was given up");
            }
        }
        catch (OverlayException)
        {
            await TryFinish(record, write, inUse: old);
            throw;
        }

        // If this throws, either value may be in use, and only a sweep can tell.
        var result = await Write(fresh?.ToBytes() ?? value);
        await TryFinish(record, write, inUse: result.Applied ? fresh : old);
        return result;

        ValueTask<WriteResult> Write(byte[]? head) =>
            head is null ? keys.Delete(key, version, cancellation) : keys.Put(key, head, version, cancellation);
    }

    private async Task Split(byte[] value, Manifest manifest, CancellationToken cancellation)
    {
        foreach (var window in Windows(manifest))
        {
            await Task.WhenAll(window.Select(async index =>
            {
                var part = value[(index * PartBytes)..Math.Min(value.Length, (index + 1) * PartBytes)];
                await keys.Put(StateKeys.Part(manifest.Id, index), part, null, cancellation);
            }));
        }
    }

    /// <returns>Null if a part is gone.</returns>
    private async Task<byte[]?> Join(Manifest manifest, CancellationToken cancellation)
    {
        var (whole, filled) = (new byte[manifest.Length], 0);
        foreach (var window in Windows(manifest))
        {
            var reads = window.Select(index => keys.Get(StateKeys.Part(manifest.Id, index), cancellation).AsTask());
            foreach (var part in await Task.WhenAll(reads))
            {
                if (part is not { Value: var bytes })
                {
                    return null;
                }

                bytes.CopyTo(whole, filled);
                filled += bytes.Length;
            }
        }

        return filled == whole.Length ? whole : null;
    }

    // The write's own outcome is known by now, and a failure here leaves its record for a sweep.
    private async Task TryFinish(string record, PendingWrite write, Manifest? inUse) =>
        await Finish(record, write, inUse).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private async Task Finish(string record, PendingWrite write, Manifest? inUse)
    {
        var unused = new[] { write.Old, write.New }.OfType<Manifest>().Where(manifest => manifest != inUse);
        await Task.WhenAll(unused.SelectMany(manifest =>
            Windows(manifest).SelectMany(window => window).Select(index => keys.Delete(StateKeys.Part(manifest.Id, index)).AsTask())));
        await keys.Delete(record);
    }

    internal sealed record PendingWrite(string Key, Manifest? Old, Manifest? New);

    /// <summary>What stands at a large value's key. A small value that starts like one is stored in parts too.</summary>
    internal sealed record Manifest(Guid Id, int Length)
    {
        private static ReadOnlySpan<byte> Mark => "!overlay parts "u8;

        public static bool Marks(ReadOnlySpan<byte> value) => value.StartsWith(Mark);

        public static Manifest? In(ReadOnlySpan<byte> value) =>
            Marks(value) ? JsonSerializer.Deserialize<Manifest>(value[Mark.Length..]) : null;

        public byte[] ToBytes() => [.. Mark, .. JsonSerializer.SerializeToUtf8Bytes(this)];
    }
}
