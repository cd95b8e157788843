namespace OrleansOverlay.Protocols.Store;

[GenerateSerializer, Immutable, Alias("overlay.store.PauseWrites")]
internal sealed record PauseWrites(long Cut) : StoreRequest;

[GenerateSerializer, Immutable, Alias("overlay.store.TakeCut")]
internal sealed record TakeCut(long Cut, long[] Spaces) : StoreRequest;

/// <param name="Table">A cut stands only if every silo had the same table, from its pause to its cut.</param>
/// <param name="Shares">One for each space that was asked for.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.CutState")]
internal sealed record CutState(TableVersion Table, CutShare[] Shares) : StoreReply;

/// <param name="Partitions">How many the space has.</param>
/// <param name="Taken">Those that this silo serves.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.CutShare")]
internal sealed record CutShare(int Partitions, int[] Taken, bool HasLostKeys);

[GenerateSerializer, Immutable, Alias("overlay.store.ReadCut")]
internal sealed record ReadCut(long Cut, PartitionId From, int Skip) : StoreRequest;

/// <param name="Next">Null at the end of this silo's share of the space.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.CutPage")]
internal sealed record CutPage(Entry[] Entries, ReadCut? Next) : StoreReply;

[GenerateSerializer, Immutable, Alias("overlay.store.CloseCut")]
internal sealed record CloseCut(long Cut) : StoreRequest;
