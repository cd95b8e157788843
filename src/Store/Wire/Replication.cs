namespace OrleansOverlay.Protocols.Store;

/// <summary>Names a round. Two copies whose last rounds have the same stamp are equal.</summary>
/// <param name="Epoch">The epoch in which its primary decided it.</param>
/// <param name="Number">A partition's rounds are numbered without gaps.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Stamp")]
internal readonly record struct Stamp(long Epoch, long Number)
{
    public (long, long) Rank => (Epoch, Number);

    public override string ToString() => $"{Epoch}.{Number}";
}

/// <summary>The writes that a primary sends to every in-sync copy of a partition at once.</summary>
/// <param name="Epoch">The epoch in which it is sent, which is later than its stamp's if it is sent again.</param>
/// <param name="Previous">
/// The round that it follows. If that is its own stamp, it only asks the copies to confirm that they have it.
/// </param>
internal sealed record Round(PartitionId Partition, long Epoch, Stamp Stamp, Stamp Previous, Mutation[] Mutations);

/// <summary>The rounds of any partitions that one silo has for another. With none, it only renews the sender's lease.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Replication")]
internal sealed class Replication
{
    [Id(0)]
    public HostId Sender { get; set; }

    [field: NonSerialized]
    public Round[] Rounds { get; set; } = [];

    [Id(1)]
    internal byte[] Packed
    {
        get => Packing.Pack(Rounds);
        set => Rounds = Packing.UnpackRounds(value);
    }
}

/// <param name="IsGranted">Whether the sender has a seat in this silo's table, and so gets a lease.</param>
/// <param name="Refused">The indices of the rounds that belong to another epoch; null if there are none.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Replicated")]
internal sealed record Replicated(bool IsGranted, Room Room, int[]? Refused);

/// <summary>How many more bytes a silo can keep.</summary>
/// <param name="ForCache">Within the caches' share of the budget.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Room")]
internal readonly record struct Room(long ForKeys, long ForCache)
{
    /// <summary>The room of a silo whose disk is full.</summary>
    public const long NoDiskSpace = long.MinValue / 2;

    public static Room Unlimited => new(long.MaxValue / 2, long.MaxValue / 2);

    public long For(SpaceKind kind) => kind switch
    {
        SpaceKind.Records => Unlimited.ForKeys,
        SpaceKind.Cache => Math.Min(ForKeys, ForCache),
        _ => ForKeys,
    };
}

/// <summary>Pieces of snapshots, for the learners on one silo. It is answered with <see cref="Installed"/>.</summary>
/// <param name="Sequence">Rises with each, so that one which was held up cannot undo a later one.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Install")]
internal sealed record Install(long Sequence, Piece[] Pieces) : StoreRequest;

[GenerateSerializer, Immutable, Alias("overlay.store.Installed")]
internal sealed record Installed(StoreReply[] Replies) : StoreReply;

[GenerateSerializer, Immutable, Alias("overlay.store.Piece")]
internal abstract record Piece(PartitionId Partition);

/// <summary>Begins a snapshot. It is answered with <see cref="Digests"/> or <see cref="NoRoom"/>.</summary>
/// <param name="OptionalBytes">The size of a copy that is wanted only for balance, and so may be refused; otherwise 0.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Offer")]
internal sealed record Offer(PartitionId Partition, long OptionalBytes) : Piece(Partition);

/// <summary>What a learner has already, as consecutive ranges that cover every position.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Digests")]
internal sealed record Digests(KeyRange[] Ranges, ulong[] Sums) : StoreReply;

[GenerateSerializer, Immutable, Alias("overlay.store.NoRoom")]
internal sealed record NoRoom : StoreReply;

/// <summary>Replaces one range of a learner's copy.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Overwrite")]
internal sealed record Overwrite(PartitionId Partition, KeyRange Range, Entry[] Entries) : Piece(Partition);

/// <summary>The keys that were written while the ranges were on their way.</summary>
/// <param name="Head">Null but in the last piece, which leaves the learner equal to the primary.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.CatchUp")]
internal sealed record CatchUp(PartitionId Partition, Mutation[] Changes, byte[]? Head, Receipt[] Receipts) : Piece(Partition);
