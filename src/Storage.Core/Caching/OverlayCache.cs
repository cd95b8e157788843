using System.Buffers;
using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using Microsoft.Extensions.Caching.Distributed;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A distributed cache on the store's expiring keys. A value starts with its sliding period and its absolute end, so that any reader can
/// renew it. A renewal is a compare-and-set, so it never brings back an entry that was removed or replaced.
/// </summary>
internal sealed class OverlayCache(CacheOverlay overlay, TimeProvider time) : IBufferDistributedCache
{
    private const string HashedPrefix = "!sha256:";
    private const int HeaderBytes = 2 * sizeof(long);

    /// <summary>A sliding entry is given a little more than its period, so that a burst of reads renews it once.</summary>
    private static readonly TimeSpan LongestSlack = TimeSpan.FromSeconds(1);

    public byte[]? Get(string key) => Wait(() => GetAsync(key));

    public async Task<byte[]?> GetAsync(string key, CancellationToken token = default) => (await Read(key, token))?[HeaderBytes..];

    public bool TryGet(string key, IBufferWriter<byte> destination) => Wait(() => TryGetAsync(key, destination).AsTask());

    public async ValueTask<bool> TryGetAsync(string key, IBufferWriter<byte> destination, CancellationToken token = default)
    {
        var stored = await Read(key, token);
        destination.Write(stored is null ? [] : stored.AsSpan(HeaderBytes));
        return stored is not null;
    }

    public void Set(string key, byte[] value, DistributedCacheEntryOptions options) => Wait(() => SetAsync(key, value, options));

    public void Set(string key, ReadOnlySequence<byte> value, DistributedCacheEntryOptions options) =>
        Wait(() => SetAsync(key, value, options).AsTask());

    public Task SetAsync(string key, byte[] value, DistributedCacheEntryOptions options, CancellationToken token = default) =>
        SetAsync(key, new ReadOnlySequence<byte>(value ?? throw new ArgumentNullException(nameof(value))), options, token).AsTask();

    public async ValueTask SetAsync(
        string key, ReadOnlySequence<byte> value, DistributedCacheEntryOptions options, CancellationToken token = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        var (stored, now) = (KeyOf(key), time.GetUtcNow());
        if (value.Length > StoreLimits.MaxValueBytes - HeaderBytes)
        {
            throw new OverlayException(
                Refusal.TooLarge, $"the entry has {value.Length:#,0} bytes and the limit is {StoreLimits.MaxValueBytes - HeaderBytes:#,0}");
        }

        var life = Lifetime.Of(options, now);
        var bytes = new byte[HeaderBytes + value.Length];
        life.Write(bytes);
        value.CopyTo(bytes.AsSpan(HeaderBytes));
        await overlay.Run(keys => keys.PutMaybeExpiring(stored, bytes, null, life.TtlFrom(now), token), token);
    }

    public void Refresh(string key) => Wait(() => RefreshAsync(key));

    public Task RefreshAsync(string key, CancellationToken token = default) => Read(key, token).AsTask();

    public void Remove(string key) => Wait(() => RemoveAsync(key));

    public Task RemoveAsync(string key, CancellationToken token = default) =>
        overlay.Run(keys => keys.Delete(KeyOf(key), null, token), token).AsTask();

    /// <summary>Any text is a cache's key, but not the store's.</summary>
    private static string KeyOf(string key)
    {
        ArgumentNullException.ThrowIfNull(key);
        var isPlain = key.Length is > 0 and <= StoreLimits.MaxKeyBytes / 3 && !key.AsSpan().ContainsAnyInRange('\ud800', '\udfff');
        return isPlain && !key.StartsWith(HashedPrefix, StringComparison.Ordinal)
            ? key
            : HashedPrefix + Convert.ToHexString(SHA256.HashData(MemoryMarshal.AsBytes(key.AsSpan())));
    }

    // On the thread pool, so that it cannot wait for the caller's own scheduler.
    private static T Wait<T>(Func<Task<T>> work) => Task.Run(work).GetAwaiter().GetResult();

    private static void Wait(Func<Task> work) => Task.Run(work).GetAwaiter().GetResult();

    /// <returns>The value with its header, renewed if it slides.</returns>
    private ValueTask<byte[]?> Read(string key, CancellationToken token) => overlay.Run(async keys =>
    {
        var stored = KeyOf(key);
        if (await keys.Get(stored, token) is not { Value.Length: >= HeaderBytes } found)
        {
            return null;
        }

        var life = Lifetime.Read(found.Value);
        if (found.Ttl < life.Sliding && life.TtlFrom(time.GetUtcNow()) is { } ttl && ttl > found.Ttl + (life.Slack / 2))
        {
            await keys.Put(stored, found.Value, ttl, found.Version, token);
        }

        return found.Value;
    }, token);

    /// <param name="End">By the clock of the process that set the entry.</param>
    private readonly record struct Lifetime(TimeSpan? Sliding, DateTimeOffset? End)
    {
        public TimeSpan? Slack => Least(Sliding / 32, LongestSlack);

        public static Lifetime Of(DistributedCacheEntryOptions options, DateTimeOffset now)
        {
            var left = options.AbsoluteExpirationRelativeToNow ?? (options.AbsoluteExpiration - now);
            return left <= TimeSpan.Zero
                ? throw new ArgumentOutOfRangeException(nameof(options), options.AbsoluteExpiration, "the expiration must be in the future")
                : new Lifetime(Bounded(options.SlidingExpiration), now + Bounded(left));
        }

        public static Lifetime Read(ReadOnlySpan<byte> header)
        {
            var (sliding, end) = (BinaryPrimitives.ReadInt64BigEndian(header), BinaryPrimitives.ReadInt64BigEndian(header[sizeof(long)..]));
            return new(sliding > 0 ? new TimeSpan(sliding) : null, end > 0 ? new DateTimeOffset(end, TimeSpan.Zero) : null);
        }

        public void Write(Span<byte> header)
        {
            BinaryPrimitives.WriteInt64BigEndian(header, Sliding?.Ticks ?? 0);
            BinaryPrimitives.WriteInt64BigEndian(header[sizeof(long)..], End?.UtcTicks ?? 0);
        }

        public TimeSpan? TtlFrom(DateTimeOffset now) => Bounded(Least(Sliding + Slack, End - now));

        private static TimeSpan? Bounded(TimeSpan? length) => length > StoreLimits.MaxTtl ? StoreLimits.MaxTtl : length;

        private static TimeSpan? Least(TimeSpan? one, TimeSpan? other) => one is null || other < one ? other : one;
    }
}
