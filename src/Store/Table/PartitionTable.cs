namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The one numbered table: the silos, the key spaces, and for each partition who keeps it and who serves it. Every silo holds it, and
/// only the <see cref="Leader"/> changes it.
/// </summary>
/// <param name="Cluster">When the cluster was founded, which also tells it from any other.</param>
/// <param name="IsDurable">Whether the silos have data folders. Then a majority decides, and otherwise whoever lives.</param>
internal sealed record PartitionTable(long Cluster, bool IsDurable, TableVersion Version, Seat[] Seats, Space[] Spaces)
{
    /// <summary>The id of the latest seat. None is used twice.</summary>
    public int LastSeat { get; init; }

    /// <summary>
    /// The number of the table that began this era. An era begins when the cluster goes on from whatever copies are present: after a
    /// full stop, or on an operator's word. A folder that has missed that is compared with those copies before it is admitted.
    /// </summary>
    public long Era { get; init; }

    /// <summary>The number of the table from which this era went on.</summary>
    public long EraBase { get; init; }

    /// <summary>Null unless the cluster began from data folders of format 1.</summary>
    public UpgradeMark? Upgrade { get; init; }

    public Seat this[int id] => Array.Find(Seats, seat => seat.Id == id)!;

    public Seat? SeatOf(HostId host) => Array.Find(Seats, seat => seat.Host == host);

    public Space? Find(long space) => Array.Find(Spaces, candidate => candidate.Id == space);

    public bool IsMajority(int seats) => 2 * seats > Seats.Length;

    /// <summary>The fewest in-sync copies that deaths may leave a partition with, if it is to be served. Only consent lowers it.</summary>
    public int FloorOf(Space space)
    {
        var voters = Seats.Count(seat => seat.State != SeatState.Stopped);
        return IsDurable ? Math.Clamp(voters, 1, (space.Copies + 1) / 2) : 1;
    }

    /// <summary>
    /// Whether a partition with no primary must wait for absent silos. Copies that are fresh from their disks may be old, so it needs as
    /// many of them as a write does. Only where a single silo is missing does it go on with fewer, since one disk may always be lost.
    /// </summary>
    public bool Awaits(Space space, Placement placement)
    {
        var absent = placement.InSync.Count(seat => this[seat] is not { IsPresent: true });
        var present = placement.InSync.Length - absent;
        return placement.Mode == Mode.Changing && absent > 0
            && (present == 0 || (placement.EraRound is null && present < FloorOf(space) && absent > 1));
    }
}

/// <summary>Orders tables: by generation, then as Paxos does, by the ballot that proposed it and its number.</summary>
/// <param name="Generation">Rises when an operator goes on without a majority.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.TableVersion")]
internal readonly record struct TableVersion(int Generation, Ballot Ballot, long Number)
{
    public (int, long, uint, long) Rank => (Generation, Ballot.Number, Ballot.Host.Value, Number);

    public bool IsAfter(TableVersion other) => Rank.CompareTo(other.Rank) > 0;
}

/// <summary>One silo's term as the leader. A silo that has promised a ballot refuses all lower ones.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Ballot")]
internal readonly record struct Ballot(long Number, HostId Host)
{
    public bool IsAfter(Ballot other) => Number != other.Number ? Number > other.Number : Host.Value > other.Host.Value;
}

/// <summary>A silo's entry in the table. With a data folder it outlives the process, and keeps its vote while it is absent.</summary>
/// <param name="Host">The process that has the seat now; null while the silo is absent.</param>
internal sealed record Seat(int Id, SiloIdentity Silo, HostId? Host, SeatState State)
{
    public bool IsPresent => Host is not null;

    /// <summary>Whether it may be given copies.</summary>
    public bool IsStaying => IsPresent && State == SeatState.Staying;
}

internal enum SeatState : byte
{
    Staying,

    /// <summary>It is stopping in good order, and takes part until its grains have written their state.</summary>
    Leaving,

    /// <summary>It has stopped in good order, and so has consented to the others going on with fewer copies.</summary>
    Stopped,
}

/// <summary>Who a silo says that it is.</summary>
/// <param name="Id">That of its data folder or, if it has none, of its process.</param>
/// <param name="Machine">Copies go to different machines first.</param>
/// <param name="Folder">The path of its data folder; null if it has none, and empty if that is not known.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.SiloIdentity")]
internal sealed record SiloIdentity(long Id, string Name, string Machine, string? Folder)
{
    public bool IsDurable => Folder is not null;

    /// <summary>An operator names a silo as it last called itself, or by the id in its folder's label.</summary>
    public bool IsCalled(string name) => name == Name || name == $"{Id:x16}";

    public override string ToString() => Folder is [_, ..] ? $"{Name} (folder {Id:x16}, last at {Folder} on {Machine})" : Name;
}
