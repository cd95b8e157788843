namespace OrleansOverlay.Protocols.Store;

/// <summary>One space on one silo, as clients call it. A call arrives at most once, in any order, and may throw or hang.</summary>
internal interface IKeyServer
{
    /// <summary>One attempt at one operation.</summary>
    ValueTask<Answer> Execute(Operation operation);

    /// <summary>One attempt at each of several independent operations.</summary>
    ValueTask<Answer[]> ExecuteBatch(Operation[] operations);

    Task<Slice> Scan(ScanRequest request);

    /// <inheritdoc cref="ChangeFeed.Read"/>
    Task<Changes> Changes(KeyFilter filter, long? cursor);

    Task<Routes> Routes();

    Task<SpaceReport> Status();

    /// <summary>How many keys this silo serves in each range.</summary>
    Task<long[]> Count(KeyRange[] ranges);

    /// <summary>An <see cref="Amendment"/>, or a step of a cut. The silo need not have the space.</summary>
    Task<StoreReply> Ask(StoreRequest request);
}

/// <summary>The table as a client needs it.</summary>
/// <param name="Primaries">For each partition; the default for one that has none.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Routes")]
internal sealed record Routes(TableVersion Table, HostId[] Primaries);

/// <param name="Prefix">Only the keys that start so are given. A bounded number of the others are looked at.</param>
/// <param name="Partitions">Null for all.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.ScanRequest")]
internal sealed record ScanRequest(KeyRange Range, string Prefix, int Limit, int[]? Partitions);

/// <summary>One silo's part of a scan.</summary>
/// <param name="Partitions">How many the space has.</param>
/// <param name="Covered">The partitions for which <paramref name="Entries"/> is complete, up to <paramref name="End"/>.</param>
[GenerateSerializer, Immutable, Alias("overlay.Slice")]
internal sealed record Slice(int Partitions, int[] Covered, int[] Lost, Entry[] Entries, Position? End, Verdict Verdict);
