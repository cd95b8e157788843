namespace OrleansOverlay.Protocols.Store;

internal enum Role
{
    /// <summary>
    /// It is being filled, or is left over and may save a later fill some work. It proves nothing, and may go at any time.
    /// </summary>
    Learner,

    /// <summary>It has every acknowledged write.</summary>
    Counted,

    /// <summary>It was counted when its list was written to the disk, and cannot know by itself whether the group went on.</summary>
    Dormant,
}

/// <summary>One host's part in a range.</summary>
/// <param name="Promised">Anything under a lower ballot is refused.</param>
internal sealed record Copy(Role Role, Ballot Promised, long Generation)
{
    /// <summary>Every live host that counts, or could still be told that it does, in the order in which they succeed each other.</summary>
    public HostId[] Listed { get; init; } = [];

    /// <summary>The last list that was committed here, which is the one on the disk.</summary>
    public MemberList? Committed { get; init; }

    /// <summary>The copy group whose rounds it takes. Null while it is fenced.</summary>
    public long? Group { get; init; }

    /// <summary>The fill that a learner belongs to.</summary>
    public Ballot? Fill { get; init; }

    /// <summary>Whether a dormant copy has lost its keys and kept only its list.</summary>
    public bool IsDamaged { get; init; }

    public bool IsLedBy(HostId host) => Role == Role.Counted && Promised.Host == host;

    public bool IsFencedAt(Ballot ballot) => Promised == ballot && Group is null && Role != Role.Dormant;
}
