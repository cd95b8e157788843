namespace OrleansOverlay.Protocols.Store;

/// <summary>A host's store that can also pick keys by their text, for watches and scans of a prefix.</summary>
internal interface IFilteringKeyServer : IKeyServer
{
    /// <summary>As <see cref="IKeyServer.Scan"/>, with only the keys that start so. It looks at a bounded number of the others.</summary>
    Task<Slice> ScanPrefix(KeyRange range, string prefix, int limit);

    /// <inheritdoc cref="ChangeFeed.Read"/>
    Task<Changes> Changes(KeyFilter filter, long? cursor);
}
