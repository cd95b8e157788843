namespace OrleansOverlay.Protocols.Store;

/// <summary>The part of a silo's store that other silos call. A call arrives at most once, in any order, and may throw or hang.</summary>
internal interface IStorePeer
{
    /// <summary>Applies a primary's rounds to this silo's copies, and grants the primary's silo a lease.</summary>
    Task<Replicated> Replicate(Replication replication);

    Task<StoreReply> Handle(HostId sender, StoreRequest request);
}

[GenerateSerializer, Immutable, Alias("overlay.store.Request")]
internal abstract record StoreRequest;

[GenerateSerializer, Immutable, Alias("overlay.store.Reply")]
internal abstract record StoreReply;

[GenerateSerializer, Immutable, Alias("overlay.store.Accepted")]
internal sealed record Accepted : StoreReply;

/// <param name="Promised">The highest ballot that the silo has promised.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Refused")]
internal sealed record Refused(Ballot Promised) : StoreReply;

/// <summary>The silos that Orleans' membership has not declared dead, in the same order on every silo.</summary>
/// <param name="Stopping">Those that are deactivating their grains.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.View")]
internal sealed record View(long Version, HostId[] Active, HostId[] Stopping)
{
    public static View Empty { get; } = new(-1, [], []);

    public IEnumerable<HostId> Hosts => Active.Concat(Stopping);

    public HostId? Leader => Hosts.Select(host => (HostId?)host).FirstOrDefault();

    public bool Has(HostId host) => Active.Contains(host) || Stopping.Contains(host);

    public bool HasSameHosts(View other) => Active.SequenceEqual(other.Active) && Stopping.SequenceEqual(other.Stopping);
}

/// <summary>Asks for a promise and a <see cref="Report"/>. It also brings the news that a table is committed.</summary>
/// <param name="Committed">The last table that every live silo has accepted from this leader.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Prepare")]
internal sealed record Prepare(Ballot Ballot, View View, TableVersion? Committed) : StoreRequest;

/// <summary>A silo's promise, with all that the leader needs to know of it.</summary>
/// <param name="Table">The table that it has accepted; null if it has none, or if that is the leader's committed one.</param>
/// <param name="HasCommitted">Whether its table is the leader's committed one.</param>
/// <param name="Heads">Its copies of the partitions that have no primary or, if it has no seat, all its copies.</param>
/// <param name="Followers">The learners that have caught up with its partitions, and now take their rounds.</param>
/// <param name="LeaseLeft">How long a silo that has lost its seat may still read under this one's grant.</param>
/// <param name="Clock">Its steady clock; null if it has never served.</param>
/// <param name="OldOverlays">Null unless its folder still has the tables of format 1.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Report")]
internal sealed record Report(
    HostId Host, SiloIdentity Silo, Intent Intent, byte[]? Table, bool HasCommitted, CopyHead[] Heads, Follower[] Followers,
    TimeSpan LeaseLeft, long? Clock, OldOverlay[]? OldOverlays = null) : StoreReply;

/// <summary>How far a silo has come in stopping.</summary>
internal enum Intent
{
    Stay,

    /// <summary>Its copies are to be moved away, where there are silos to take them.</summary>
    Leave,

    /// <summary>Its grains have written their state, so it needs the store no more.</summary>
    Stop,
}

[GenerateSerializer, Immutable, Alias("overlay.store.PartitionId")]
internal readonly record struct PartitionId(long Space, int Index);

[GenerateSerializer, Immutable, Alias("overlay.store.CopyHead")]
internal readonly record struct CopyHead(PartitionId Partition, Stamp Last, Stamp Previous, bool IsWhole);

/// <param name="Round">The number of its primary's last round.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Follower")]
internal readonly record struct Follower(PartitionId Partition, int Seat, long Round);

/// <param name="Clock">The cluster's steady clock, for a silo that starts.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Accept")]
internal sealed record Accept(Ballot Ballot, byte[] Table, long? Clock) : StoreRequest;

/// <summary>Tells a silo that nothing can be served, and why.</summary>
/// <param name="Table">The latest that any live silo has, so that every silo can list the spaces.</param>
/// <param name="Awaited">The silos whose data folders are needed.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Standstill")]
internal sealed record Standstill(Ballot Ballot, string Reason, SiloIdentity[] Awaited, byte[]? Table) : StoreRequest;

/// <summary>Tells a silo that it may not take part, and must stop.</summary>
/// <param name="SetsAside">Whether its data is to be put aside, so that it can start again as a new silo.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Expel")]
internal sealed record Expel(string Reason, bool SetsAside) : StoreRequest;

/// <summary>Tells the leader that the sender's report has changed.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Nudge")]
internal sealed record Nudge : StoreRequest;

/// <summary>A change of the table that a client asks for. Any silo passes it to the leader, and it can safely arrive twice.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Amendment")]
internal abstract record Amendment : StoreRequest;

[GenerateSerializer, Immutable, Alias("overlay.store.CreateSpace")]
internal sealed record CreateSpace(SpaceInfo Space) : Amendment;

[GenerateSerializer, Immutable, Alias("overlay.store.DropSpace")]
internal sealed record DropSpace(long Space) : Amendment;

/// <param name="IsCache">Makes a cache of a hashed space, as of one that was restored from a dump.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.AdjustSpace")]
internal sealed record AdjustSpace(long Space, int Copies, bool IsCache = false) : Amendment;

[GenerateSerializer, Immutable, Alias("overlay.store.AcceptLoss")]
internal sealed record AcceptLoss(long Space) : Amendment;

/// <summary>Answers <see cref="AcceptLoss"/> with the hashes of the keys that it made absent.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Emptied")]
internal sealed record Emptied(KeyRange[] Ranges) : StoreReply;

[GenerateSerializer, Immutable, Alias("overlay.store.RecoverWithout")]
internal sealed record RecoverWithout(string[] Silos) : Amendment;
