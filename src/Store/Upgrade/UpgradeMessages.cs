namespace OrleansOverlay.Protocols.Store;

/// <summary>What one folder of format 1 knows of an overlay.</summary>
/// <param name="Generation">Counts the overlays that have had its name.</param>
/// <param name="Lineage">The same for all overlays of one cluster.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.OldOverlay")]
internal sealed record OldOverlay(SpaceInfo Space, int Generation, long Lineage, bool IsDropped)
{
    /// <summary>The highest version that the silo had seen.</summary>
    [Id(0)]
    public long Version { get; init; }

    /// <summary>The silos that it had met, and that had not left in good order.</summary>
    [Id(1)]
    public SiloIdentity[] Known { get; init; } = [];

    /// <summary>The last list that it had of the silos which keep the nodes.</summary>
    [Id(2)]
    public OldList? Keepers { get; init; }

    /// <summary>In order.</summary>
    [Id(3)]
    public OldRange[] Ranges { get; init; } = [];
}

/// <summary>A range of keys, which ends where the next begins.</summary>
/// <param name="List">Null if the folder has no copy of it.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.OldRange")]
internal readonly record struct OldRange(Position Start, OldList? List);

/// <summary>The silos that had the copies of a range, the primary first.</summary>
/// <param name="IsDamaged">Whether this folder's keys of the range are gone.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.OldList")]
internal sealed record OldList(long Generation, long Number, SiloIdentity[] Members, bool IsDamaged)
{
    public (long, long) Rank => (Generation, Number);
}

/// <summary>
/// Has a silo put some of its old keys. It answers <see cref="Accepted"/> once it has, and nudges the leader then.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Import")]
internal sealed record Import(ImportShare[] Shares) : StoreRequest;

/// <param name="Ranges">In order.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.ImportShare")]
internal sealed record ImportShare(SpaceInfo Space, KeyRange[] Ranges)
{
    public bool IsSameAs(ImportShare other) => Space == other.Space && Ranges.SequenceEqual(other.Ranges);
}
