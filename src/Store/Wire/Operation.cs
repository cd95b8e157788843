namespace OrleansOverlay.Protocols.Store;

/// <summary>What a caller does with a key.</summary>
public enum OperationKind
{
    /// <summary>A read.</summary>
    Get,
    /// <summary>A write of a value, which may be a compare-and-set.</summary>
    Put,
    /// <summary>A write that removes the key.</summary>
    Delete,
}

/// <summary>
/// Names a write across its attempts. A host keeps one receipt for each writer, so a writer has one write under way at a time,
/// and is never used again once an attempt has gone unanswered.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.RequestId")]
internal readonly record struct RequestId(long Writer, long Number);

/// <param name="IfVersion">The version that a write requires, with 0 for an absent key; null for any.</param>
[GenerateSerializer, Immutable, Alias("overlay.Operation")]
internal readonly record struct Operation(
    OperationKind Kind, string Key, byte[]? Value = null, long? IfVersion = null, RequestId Id = default)
{
    /// <summary>How long a put's key lives from when its primary takes it; 0 if <see cref="ExpiresAt"/> decides.</summary>
    [Id(0)]
    internal long TtlMilliseconds { get; init; }

    /// <summary>A put's deadline in Unix milliseconds; 0 for none.</summary>
    [Id(1)]
    internal long ExpiresAt { get; init; }

    /// <summary>The version that a put's key is to keep, when it is taken over from an older format; otherwise 0.</summary>
    [Id(2)]
    internal long Version { get; init; }

    /// <summary>Whether it is sent back if it would wait for a slow silo, so that the rest of its batch need not.</summary>
    [Id(3)]
    internal bool MayBeDeferred { get; init; }

    /// <summary>Whether it is a cache's own delete of an old entry, which needs no receipt.</summary>
    internal bool IsEviction => Kind == OperationKind.Delete && Id == default;

    internal bool IsWrite => Kind != OperationKind.Get;

    internal int Size => StoreLimits.Footprint(Key, Value);
}

/// <summary>How one attempt ended. Only a write that is <see cref="Done"/> or <see cref="InDoubt"/> can have changed anything.</summary>
public enum Verdict
{
    /// <summary>The key's copies are changing; try again soon.</summary>
    Busy,
    /// <summary>The key was read, or the write was applied.</summary>
    Done,
    /// <summary>There is no such key to read or delete.</summary>
    Absent,
    /// <summary>The key does not have the version that the write required.</summary>
    Mismatch,

    /// <summary>Another silo serves the key.</summary>
    Moved,

    /// <summary>Some copies may have the write. Another attempt with the same id settles it.</summary>
    InDoubt,
    /// <summary>Every copy of the key's partition is gone.</summary>
    Lost,
    /// <summary>Too many operations are waiting.</summary>
    QueueFull,
    /// <summary>The write would pass the memory budget of a silo that keeps it.</summary>
    MemoryFull,
    /// <summary>The key or the value is one that the store cannot hold.</summary>
    Invalid,

    /// <summary>Too few of the silos that keep the key are running. It is served again once more are back.</summary>
    Waiting,
    /// <summary>The write would add data to a disk that is nearly full.</summary>
    DiskFull,
}

/// <param name="Version">The key's version after the operation; 0 if it is absent.</param>
[GenerateSerializer, Immutable, Alias("overlay.Answer")]
internal readonly record struct Answer(Verdict Verdict, long Version = 0, byte[]? Value = null)
{
    /// <summary>What is left of the life of a key that was read; 0 if it does not expire.</summary>
    [Id(0)]
    internal long TtlMilliseconds { get; init; }

    /// <summary>The operation would wait for a slow silo. It is to come again at once, among others that may wait.</summary>
    [Id(1)]
    internal bool IsDeferred { get; init; }

    internal TimeSpan? Ttl => TtlMilliseconds > 0 ? TimeSpan.FromMilliseconds(TtlMilliseconds) : null;

    internal Versioned? Found => Value is null ? null : new Versioned(Value, Version) { Ttl = Ttl };
}

/// <summary>A key with its value and version, as a scan finds it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Entry")]
public readonly record struct Entry(Position Position, byte[] Value, long Version)
{
    /// <summary>The key's text, which is a part of its position.</summary>
    public string Key => Position.Key;

    /// <summary>When the key expires, by its primary's clock; null for never.</summary>
    public DateTimeOffset? Deadline => ExpiresAt == 0 ? null : DateTimeOffset.FromUnixTimeMilliseconds(ExpiresAt);

    /// <summary>The deadline in Unix milliseconds; 0 for none.</summary>
    [Id(0)]
    internal long ExpiresAt { get; init; }
}
