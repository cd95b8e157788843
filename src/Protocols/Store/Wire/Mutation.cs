using System.ComponentModel;

namespace OrleansOverlay.Protocols.Store;

/// <summary>A write as its primary decided it. One that changes nothing still travels, for its receipt.</summary>
/// <param name="Value">Null for a delete.</param>
[GenerateSerializer, Immutable, Alias("overlay.Mutation")]
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly record struct Mutation(Position Position, byte[]? Value, Verdict Verdict, long Version, RequestId Id)
{
    /// <summary>When the key expires, by its primary's clock; null for never.</summary>
    public DateTimeOffset? Deadline => ExpiresAt == 0 ? null : DateTimeOffset.FromUnixTimeMilliseconds(ExpiresAt);

    /// <summary>The deadline in Unix milliseconds; 0 for none.</summary>
    [Id(0)]
    internal long ExpiresAt { get; init; }

    /// <summary>Whether it is the primary's own delete of an overdue key, which no client asked for.</summary>
    internal bool IsExpiry => Id == default;

    internal Stored Result => new(Value, Version, ExpiresAt);
}

/// <summary>The answer that a write got. It travels with its key.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Receipt")]
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly record struct Receipt(RequestId Id, Position Position, Verdict Verdict, long Version, TimeSpan Age);
