namespace OrleansOverlay.Protocols.Store;

/// <summary>What a watch tells.</summary>
public enum KeyEventKind
{
    /// <summary>The key has this value.</summary>
    Put,

    /// <summary>The key was deleted, or has expired.</summary>
    Delete,

    /// <summary>The present state has been told, and changes follow. It comes once.</summary>
    Ready,
}

/// <summary>One event of a watch.</summary>
/// <param name="Key">Empty for <see cref="KeyEventKind.Ready"/>.</param>
/// <param name="Version">
/// A put's version. A delete has one above the last put that this watch told of, which is below any later put's. It only orders events:
/// for a compare-and-set, an absent key is at version 0.
/// </param>
/// <param name="Value">Null but for a put. The array may be the store's own, and must not be changed.</param>
public sealed record KeyEvent(KeyEventKind Kind, string Key, long Version, byte[]? Value)
{
    /// <summary>A digest of the keys and versions that this and all earlier events add up to.</summary>
    internal ulong Digest { get; init; }
}

/// <summary>What a watch is about: one key, or all that start with some text.</summary>
[GenerateSerializer, Immutable, Alias("overlay.KeyFilter")]
internal readonly record struct KeyFilter(string Text, bool IsPrefix)
{
    public bool Matches(string key) => IsPrefix ? key.StartsWith(Text, StringComparison.Ordinal) : key == Text;
}

/// <summary>Where a watcher must look again, by one host's account.</summary>
/// <param name="Cursor">Where to go on in that host's feed.</param>
[GenerateSerializer, Immutable, Alias("overlay.Changes")]
internal sealed record Changes(long Cursor, string[] Keys, int[] Partitions)
{
    /// <summary>How many partitions the space has.</summary>
    [Id(0)]
    public int PartitionCount { get; init; }
}
