namespace OrleansOverlay.Protocols.Store;

/// <summary>What a copy keeps for a key. The default stands for an absent key.</summary>
/// <param name="ExpiresAt">Its deadline in Unix milliseconds; 0 for never.</param>
internal readonly record struct Stored(byte[]? Value, long Version, long ExpiresAt)
{
    private readonly long versionAndSign = Version;

    public long Version => versionAndSign & long.MaxValue;

    /// <summary>Nobody but the replica holds the value's array. It takes the version's spare bit, and so no memory.</summary>
    public bool IsUnshared
    {
        get => versionAndSign < 0;
        init => versionAndSign = value ? Version | long.MinValue : Version;
    }
}
