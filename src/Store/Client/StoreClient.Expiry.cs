namespace OrleansOverlay.Protocols.Store;

// Puts of keys that expire. Any later put replaces the deadline too, so one without makes the key stay.
public sealed partial class StoreClient
{
    /// <summary>Puts a key that expires this long after its primary takes the put.</summary>
    /// <param name="ttl">Above zero, and at most <see cref="StoreLimits.MaxTtl"/>.</param>
    /// <param name="ifVersion">Makes it a compare-and-set; 0 requires an absent key, as one that has expired is.</param>
    /// <exception cref="OverlayException">As for any put, or <see cref="Refusal.BadInput"/> for such a time.</exception>
    public ValueTask<WriteResult> Put(
        string key, byte[] value, TimeSpan ttl, long? ifVersion = null, CancellationToken cancellation = default)
    {
        StoreLimits.CheckTtl(ttl.TotalSeconds);
        return Write(PutOf(key, value, ifVersion) with { TtlMilliseconds = StoreLimits.Milliseconds(ttl) }, cancellation);
    }

    /// <summary>Puts a key that expires when its primary's clock shows this time. If that has passed, it goes at once.</summary>
    /// <param name="ifVersion">Makes it a compare-and-set; 0 requires an absent key, as one that has expired is.</param>
    /// <exception cref="OverlayException">As for any put.</exception>
    public ValueTask<WriteResult> Put(
        string key, byte[] value, DateTimeOffset deadline, long? ifVersion = null, CancellationToken cancellation = default)
    {
        var expiresAt = Math.Clamp(StoreLimits.Milliseconds(deadline - DateTimeOffset.UnixEpoch), 1, StoreLimits.LastDeadline);
        return Write(PutOf(key, value, ifVersion) with { ExpiresAt = expiresAt }, cancellation);
    }

    /// <summary>Puts an entry as it is, with its version and its deadline.</summary>
    internal ValueTask<WriteResult> Restore(Entry entry, CancellationToken cancellation) =>
        Write(PutOf(entry.Key, entry.Value, null) with { ExpiresAt = entry.ExpiresAt, Version = entry.Version }, cancellation);

    private static Operation PutOf(string key, byte[] value, long? ifVersion) =>
        new(OperationKind.Put, key, value ?? throw OverlayException.BadInput("a put needs a value"), ifVersion);

    private ValueTask<WriteResult> Put(KeyRecord record, CancellationToken cancellation) => record.Expires is { } deadline
        ? Put(record.Key, record.Value, deadline, null, cancellation)
        : Put(record.Key, record.Value, null, cancellation);
}
