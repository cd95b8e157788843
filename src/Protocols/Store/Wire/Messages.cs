using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>The part of a host's store that other hosts call. A call arrives at most once, in any order, and may throw or hang.</summary>
internal interface IStorePeer
{
    /// <summary>Applies a primary's writes to this copy and grants the primary a lease.</summary>
    /// <returns>The room left for keys on this host, or null if the round is refused.</returns>
    Task<long?> Replicate(WriteRound round);

    Task<StoreReply> Handle(Sender sender, StoreRequest request);
}

/// <param name="View">The version of its membership view. A host answers only once its own is as new.</param>
[GenerateSerializer, Immutable, Alias("overlay.Sender")]
internal readonly record struct Sender(HostId Host, long View);

/// <summary>A range's epoch: one attempt by one host to lead it. A copy that has promised a ballot refuses all lower ones.</summary>
[GenerateSerializer, Immutable, Alias("overlay.store.Ballot")]
internal readonly record struct Ballot(long Number, HostId Host)
{
    public bool IsAfter(Ballot other) => Number != other.Number ? Number > other.Number : Host.Value > other.Host.Value;
}

/// <param name="Disk">The identity of its data folder, which outlives the host; 0 if it has none.</param>
[GenerateSerializer, Immutable, Alias("overlay.Holder")]
internal readonly record struct Holder(HostId Host, long Disk, string Name);

/// <summary>The counted copies of some ranges, the primary first.</summary>
/// <param name="Generation">Rises when an operator gives up on copies.</param>
/// <param name="Number">That of the ballot that chose the list.</param>
[GenerateSerializer, Immutable, Alias("overlay.MemberList")]
internal sealed record MemberList(long Generation, long Number, Holder[] Members)
{
    /// <summary>Whether its holder has offered a later list to newcomers, who may have gone on without any of these.</summary>
    [Id(0)]
    public bool MayHaveHeirs { get; init; }

    public (long Generation, long Number) Rank => (Generation, Number);
}

[GenerateSerializer, Immutable, Alias("overlay.StoreRequest")]
internal abstract record StoreRequest;

[GenerateSerializer, Immutable, Alias("overlay.StoreReply")]
internal abstract record StoreReply;

[GenerateSerializer, Immutable, Alias("overlay.Accepted")]
internal sealed record Accepted : StoreReply;

/// <param name="Clock">The highest ballot number that the host has seen.</param>
[GenerateSerializer, Immutable, Alias("overlay.Refused")]
internal sealed record Refused(long Clock) : StoreReply;

/// <summary>What a host tells the others about itself.</summary>
/// <param name="Disk">Its data folder; 0 if it has none.</param>
/// <param name="Version">The highest that it has seen, so that a range that is lost with it can go on above.</param>
/// <param name="HasLeft">Whether it has given everything away, so that nobody need wait for its folder.</param>
[GenerateSerializer, Immutable, Alias("overlay.Card")]
internal sealed record Card(int Revision, HostInfo Info, long Disk, long Version, bool HasLeft) : StoreReply;

/// <summary>Answered with the other host's <see cref="Store.Card"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Greet")]
internal sealed record Greet(Card Card) : StoreRequest;

/// <summary>Makes a host a learner. It is never sent twice.</summary>
/// <param name="OptionalBytes">The size of a copy that is wanted only for balance, and so may be refused; otherwise 0.</param>
[GenerateSerializer, Immutable, Alias("overlay.Learn")]
internal sealed record Learn(Ballot Fill, KeyRange[] Ranges, long Generation, long OptionalBytes) : StoreRequest;

/// <param name="HasEntries">Whether it has an older copy, so that digests can save sending some of it.</param>
[GenerateSerializer, Immutable, Alias("overlay.Learning")]
internal sealed record Learning(bool HasEntries) : StoreReply;

[GenerateSerializer, Immutable, Alias("overlay.NoRoom")]
internal sealed record NoRoom : StoreReply;

/// <summary>Replaces ranges of a learner's or a fenced copy with the sender's.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Overwrite")]
internal sealed record Overwrite(Ballot Ballot, KeyRange[] Ranges, Entry[] Entries, Receipt[] Receipts) : StoreRequest;

/// <summary>An <see cref="Overwrite"/> with a digest in place of each range's entries.</summary>
[GenerateSerializer, Immutable, Alias("overlay.CompareDigests")]
internal sealed record CompareDigests(Ballot Ballot, KeyRange[] Ranges, ulong[] Digests, Receipt[] Receipts) : StoreRequest;

[GenerateSerializer, Immutable, Alias("overlay.Differences")]
internal sealed record Differences(KeyRange[] Ranges) : StoreReply;

/// <summary>Fences a copy, and has it record who else may count.</summary>
/// <param name="Listed">The live members and the newcomers.</param>
/// <param name="Fill">The fill whose learners are to be promoted.</param>
/// <param name="Wakes">Whether dormant copies count again.</param>
[GenerateSerializer, Immutable, Alias("overlay.Prepare")]
internal sealed record Prepare(Ballot Ballot, KeyRange[] Ranges, HostId[] Listed, long Generation, Ballot? Fill, bool Wakes) : StoreRequest;

/// <param name="IsFilled">Whether it is still that fill's learner, in all of the ranges.</param>
/// <param name="Doubts">Where it may differ from the other counted copies.</param>
/// <param name="LeaseLeft">How long a dead primary may still read under this host's grant.</param>
[GenerateSerializer, Immutable, Alias("overlay.Promise")]
internal sealed record Promise(Holder Holder, KeyRange[] Counted, bool IsFilled, KeyRange[] Doubts, long Version, TimeSpan LeaseLeft)
    : StoreReply;

/// <summary>Tells a fenced copy that it no longer counts.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Release")]
internal sealed record Release(Ballot Ballot, KeyRange[] Ranges) : StoreRequest;

/// <summary>Gives a fenced copy, or a learner that now counts, the new list.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Commit")]
internal sealed record Commit(Ballot Ballot, KeyRange[] Ranges, MemberList List, long Group, long Version) : StoreRequest;

/// <summary>Tells a released copy that the list without it is on every member's disk, so that its own can go.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Discard")]
internal sealed record Discard(Ballot Ballot, KeyRange[] Ranges) : StoreRequest;

/// <summary>Asks a backup to become the primary of ranges that the sender has stopped serving.</summary>
[GenerateSerializer, Immutable, Alias("overlay.TakeOver")]
internal sealed record TakeOver(Ballot Ballot, KeyRange[] Ranges, HostId[] Keep) : StoreRequest;

/// <summary>Stops copies of a generation that an operator has given up.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Supersede")]
internal sealed record Supersede(KeyRange[] Ranges, long Generation) : StoreRequest;

/// <summary>Asks what a host holds in some ranges.</summary>
/// <param name="Claimed">Those of them that the topology wants served on the sender.</param>
/// <param name="Since">From an earlier page: the host also reports what it has released since then.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.Survey")]
internal sealed record Survey(KeyRange[] Ranges, KeyRange[] Claimed, long? Since) : StoreRequest;

/// <param name="End">Where the page was cut short, if it was.</param>
/// <param name="Releases">How often the host has stopped counting in some range.</param>
/// <param name="Absent">The data folders that it knows of and that no live host has.</param>
[GenerateSerializer, Immutable, Alias("overlay.SurveyPage")]
internal sealed record SurveyPage(
    Holder Holder, HostId[] Live, Holding[] Holdings, Position? End, long Releases, Holder[] Absent, long Version, long Clock) : StoreReply;

/// <param name="List">The last that was committed here. Null for a range that is reserved or just released.</param>
[GenerateSerializer, Immutable, Alias("overlay.Holding")]
internal sealed record Holding(KeyRange Range, HoldingKind Kind, MemberList? List);

internal enum HoldingKind
{
    Counted,
    Serving,

    /// <summary>It is served here, and cannot move to the host that asks because some host is short of room.</summary>
    Deferred,
    Dormant,

    /// <summary>The list is on the disk, but the keys are not.</summary>
    Damaged,
}
