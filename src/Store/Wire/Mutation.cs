namespace OrleansOverlay.Protocols.Store;

/// <summary>A write as its primary decided it. One that changes nothing still travels, for its receipt.</summary>
/// <param name="Value">Null for a delete.</param>
/// <param name="Id">The default for the primary's own delete of a key that has expired or is evicted.</param>
[GenerateSerializer, Immutable, Alias("overlay.Mutation")]
internal readonly record struct Mutation(Position Position, byte[]? Value, Verdict Verdict, long Version, RequestId Id)
{
    /// <summary>The deadline in Unix milliseconds; 0 for none.</summary>
    [Id(0)]
    public long ExpiresAt { get; init; }

    public Stored Result => new(Value, Version, ExpiresAt);

    public static Mutation Of(Position position, in Stored stored) =>
        new(position, stored.Value, Verdict.Done, stored.Version, default) { ExpiresAt = stored.ExpiresAt };
}

/// <summary>The answer that a write got. It travels with its partition.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Receipt")]
internal readonly record struct Receipt(RequestId Id, int Partition, Verdict Verdict, long Version, TimeSpan Age);
