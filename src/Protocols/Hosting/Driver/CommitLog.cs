namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The sequencer's knowledge of the last commit, and what it keeps in step with that: the roster and the registry.</summary>
internal sealed class CommitLog(Roster roster, Registry empty)
{
    /// <summary>Null until an epoch has been opened here.</summary>
    public StepRecord? Last { get; private set; }

    /// <summary>The commit that was sent last. If it is not <see cref="Last"/>, only a fence can tell whether it stands.</summary>
    public StepRecord? Proposed { get; private set; }

    public Checkpoint State => Last?.State ?? new Checkpoint();

    public Roster Roster => roster;

    public Registry Registry { get; private set; } = empty;

    public Keeper[] Keepers { get; private set; } = [];

    /// <summary>Whether the registry is on disks, and so holds every node and not only those with a lease.</summary>
    public bool IsDurable => Array.Exists(Keepers, keeper => keeper.Disk is not null);

    public bool Registers(Profile? profile) => profile?.Lease is not null || IsDurable;

    public StepRecord Propose(StepRecord record) => Proposed = record;

    public void Accept(StepRecord record)
    {
        Invariant.Holds(record.Id.Number > Registry.Reached.Number, "the sequencer takes in commits once each, in order");
        (Last, Keepers) = (record, record.Keepers ?? Keepers);
        Registry.Apply(record.Id, record.State.Totals, record.Changes);
        roster.Commit();
    }

    /// <summary>Forgets what this sequencer knew, because another has gone on since.</summary>
    public void Replace(StepRecord? last, Registry registry, IEnumerable<Identity> nodes)
    {
        (Last, Proposed, Registry) = (last, null, registry);
        roster.Clear();
        foreach (var node in nodes)
        {
            roster.Add(node);
        }

        roster.LastSerial = Math.Max(roster.LastSerial, State.LastSerial);
        roster.Commit();
    }
}
