using System.ComponentModel;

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
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly record struct RequestId(long Writer, long Number);

/// <param name="IfVersion">The version that a write requires, with 0 for an absent key; null for any.</param>
[GenerateSerializer, Immutable, Alias("overlay.Operation")]
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly record struct Operation(
    OperationKind Kind, string Key, byte[]? Value = null, long? IfVersion = null, RequestId Id = default)
{
    /// <summary>How long a put's key lives from when its primary takes it; 0 if <see cref="ExpiresAt"/> decides.</summary>
    [Id(0)]
    internal long TtlMilliseconds { get; init; }

    /// <summary>A put's deadline in Unix milliseconds; 0 for none.</summary>
    [Id(1)]
    internal long ExpiresAt { get; init; }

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

    /// <summary>Another host owns the key.</summary>
    Moved,

    /// <summary>Some copies may have the write. Another attempt with the same id settles it.</summary>
    InDoubt,
    /// <summary>The overlay has no nodes. Its keys are kept until one joins.</summary>
    NoNodes,
    /// <summary>Every copy of the key's range is gone.</summary>
    Lost,
    /// <summary>Too many operations are waiting.</summary>
    QueueFull,
    /// <summary>The write would pass the memory budget of a silo that keeps it.</summary>
    MemoryFull,
    /// <summary>The key or the value is one that the store cannot hold.</summary>
    Invalid,

    /// <summary>No running silo is sure to have the key's latest write. It is served again once those that may have it are back.</summary>
    Waiting,
    /// <summary>The write would add data to a disk that is nearly full.</summary>
    DiskFull,
}

/// <param name="Version">The key's version after the operation; 0 if it is absent.</param>
/// <param name="Owner">Where to try next, with <see cref="Verdict.Moved"/>; null if the host does not know.</param>
[GenerateSerializer, Immutable, Alias("overlay.Answer")]
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly record struct Answer(Verdict Verdict, long Version = 0, byte[]? Value = null, Ownership? Owner = null)
{
    /// <summary>What is left of the life of a key that was read; 0 if it does not expire.</summary>
    [Id(0)]
    internal long TtlMilliseconds { get; init; }

    internal TimeSpan? Ttl => TtlMilliseconds > 0 ? TimeSpan.FromMilliseconds(TtlMilliseconds) : null;

    internal Versioned? Found => Value is null ? null : new Versioned(Value, Version) { Ttl = Ttl };
}

[GenerateSerializer, Immutable, Alias("overlay.Ownership")]
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed record Ownership(KeyRange Range, HostId Host);

/// <summary>
/// Consecutive ranges and their owners. Each runs to the next start, and the last to <paramref name="End"/>. A host names only itself,
/// and gives the default id for the ranges in between.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.OwnerPage")]
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed record OwnerPage(Position[] Starts, HostId[] Hosts, Position? End)
{
    internal static OwnerPage Of(IEnumerable<(KeyRange Range, HostId Host)> pieces)
    {
        var all = pieces.ToList();
        return new([.. all.Select(piece => piece.Range.Start)], [.. all.Select(piece => piece.Host)], all[^1].Range.End);
    }

    internal IEnumerable<(KeyRange Range, HostId Host)> Pieces() =>
        Starts.Select((start, index) => (new KeyRange(start, index + 1 < Starts.Length ? Starts[index + 1] : End), Hosts[index]));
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

/// <summary>One host's part of a scan.</summary>
/// <param name="Covered">The ranges for which <paramref name="Entries"/> is complete.</param>
/// <param name="Lost">The first lost range that the scan met.</param>
[GenerateSerializer, Immutable, Alias("overlay.Slice")]
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed record Slice(Verdict Verdict, KeyRange[] Covered, Entry[] Entries, KeyRange? Lost = null);
