namespace OrleansOverlay.Protocols.Store;

internal enum PartitionState
{
    /// <summary>
    /// The table gives this silo no part in it. What it has of an earlier copy proves nothing, and may shorten a snapshot.
    /// </summary>
    Outside,

    /// <summary>It takes a snapshot from the primary, and then the primary's rounds, until the table calls it in sync.</summary>
    Learner,

    /// <summary>It is in sync, and takes the primary's rounds.</summary>
    Backup,

    /// <summary>Nothing is sent or taken: the table names no primary, or names this silo and is not known to be committed.</summary>
    Changing,

    /// <summary>It leads and does not serve: some copy may lack its last round, or there are too few copies.</summary>
    Recovering,

    /// <summary>It decides writes and answers reads.</summary>
    Primary,
}

/// <summary>
/// One silo's state machine for one partition: primary-backup replication, with the table as the only source of roles. It takes a table,
/// a round or a piece of a snapshot, and leaves what to send in the silo's links and what to sync in its journal. It never waits.
/// </summary>
/// <remarks>
/// <para>The invariant is that every copy which the latest table calls in sync has every acknowledged write.</para>
/// <para>
/// A primary acknowledges a round once every in-sync copy of its epoch has synced it, and only then sends the next. So those copies differ
/// by one round at most. A copy takes rounds only in the epoch of the table that it has accepted, and a table is committed only when every
/// live silo has accepted it. So by the time a new epoch begins, the old one can acknowledge nothing more. A new primary has the latest
/// round (<see cref="Succession"/>), and has it confirmed by every in-sync copy before it serves.
/// </para>
/// </remarks>
internal sealed class Partition
{
    public Partition(KeySpace space, int index)
    {
        (Space, Id) = (space, new PartitionId(space.Info.Id, index));
        Replica = new Replica(space, index);
    }

    public KeySpace Space { get; }

    public PartitionId Id { get; }

    public Replica Replica { get; }

    public PartitionState State { get; private set; }

    /// <summary>From the table that this silo has accepted.</summary>
    public Placement Placement { get; private set; } = new(0, Mode.Changing, 0, [], []);

    /// <summary>Its part as the leader of the copies. It is kept while the epoch changes and the primary does not.</summary>
    public Primary? Primary { get; private set; }

    /// <summary>The silo that the table names as the primary.</summary>
    public HostId? PrimaryHost { get; private set; }

    public CopyHead Head => new(Id, Replica.Head.Last, Replica.Head.Previous, Replica.Head.IsWhole);

    public bool IsInSync => Placement.InSync.Contains(OwnSeat);

    private int OwnSeat => Space.Store.Acceptor.Seat?.Id ?? -1;

    /// <summary>Whether the leader needs <see cref="Head"/>: to elect a primary, or to judge and place a silo that arrives.</summary>
    public bool IsWanted(bool hasSeat) => !Replica.Head.IsNone && (!hasSeat || Placement.Primary == 0);

    /// <summary>Takes the placement that the disk holds. This process has no seat yet.</summary>
    public void Load(Placement placement) => Placement = placement;

    /// <summary>Takes a table that may never be committed, and so only stops what the table would end.</summary>
    public void Accept(PartitionTable table, Placement placement)
    {
        var before = Placement;
        (Placement, PrimaryHost) = (placement, table[placement.Primary]?.Host);
        if (placement.Primary != OwnSeat)
        {
            Primary?.StepDown();
            Primary = null;
        }

        // The folder may have the seat although this process has not. A copy that damage has taken does not come here again.
        var isNew = placement.Origin > before.Origin && placement.Origin > Replica.Head.Last.Epoch;
        if (isNew && Array.Exists(placement.InSync, seat => table[seat].Silo.Id == Space.Store.Settings.Identity.Id))
        {
            Replica.BeginEmpty(placement.Origin);
        }

        if (placement.Primary != OwnSeat)
        {
            State = !placement.Lists(OwnSeat) ? PartitionState.Outside
                : placement.Primary == 0 ? PartitionState.Changing
                : IsInSync ? PartitionState.Backup
                : PartitionState.Learner;
        }
        else if (Primary is null || placement.Epoch != before.Epoch)
        {
            State = PartitionState.Changing;
        }
    }

    /// <summary>The table that was accepted last is committed.</summary>
    public void Commit(PartitionTable table)
    {
        if (Placement.Primary == OwnSeat)
        {
            Primary ??= new Primary(this);
            var isNewEpoch = State == PartitionState.Changing;
            if (isNewEpoch)
            {
                State = Primary.IsConfirmed && Placement.Mode == Mode.Serving ? PartitionState.Primary : PartitionState.Recovering;
            }

            Primary.Follow(table, isNewEpoch);
        }
        else if (State == PartitionState.Outside && IsSpare(table))
        {
            Replica.Discard();
        }
    }

    /// <summary>Every in-sync copy has the last round of this primary.</summary>
    public void Confirmed()
    {
        if (State == PartitionState.Recovering && Placement.Mode == Mode.Serving)
        {
            State = PartitionState.Primary;
        }
    }

    /// <returns>Whether this copy has the round now, or will once the journal is synced.</returns>
    public bool Receive(HostId sender, Round round)
    {
        var isCurrent = (round.Epoch == Placement.Epoch && sender == PrimaryHost)
            || Space.Store.Settings.Planted == PlantedFault.AcceptOldEpoch;
        if (State is not (PartitionState.Backup or PartitionState.Learner) || !isCurrent)
        {
            return false;
        }

        var head = Replica.Head;
        if (head.IsWhole && round.Stamp.Number > head.Last.Number && round.Previous == head.Last)
        {
            Replica.Log(round);
            Replica.Apply(round);
            return true;
        }

        // A learner's round may overtake the end of its snapshot. An earlier round has come twice.
        var hasRound = head.IsWhole && round.Stamp == head.Last;
        var isRepeated = round.Stamp.Number < head.Last.Number;
        Invariant.Holds(hasRound || isRepeated || State == PartitionState.Learner, "a backup lacks one round at most");
        return hasRound;
    }

    public StoreReply Receive(HostId sender, Piece piece)
    {
        if (State != PartitionState.Learner || sender != PrimaryHost)
        {
            return new Refused(default);
        }

        switch (piece)
        {
            case Offer { OptionalBytes: > 0 } offer when offer.OptionalBytes - Replica.Footprint > Space.Store.Room.ForKeys:
                return new NoRoom();
            case Offer:
                // From here it takes no round until the snapshot has ended, whose head would undo it.
                Replica.BeginInstall();
                return Replica.Digests();
            case Overwrite overwrite:
                Replica.Overwrite(overwrite.Range, overwrite.Entries);
                return new Accepted();
            case CatchUp catchUp:
                Replica.CatchUp(catchUp);
                return new Accepted();
            default:
                throw Invariant.Unknown(this, piece);
        }
    }

    /// <summary>A silo that leaves keeps what it has, and so does any while the partition lacks copies.</summary>
    private bool IsSpare(PartitionTable table) =>
        table.SeatOf(Space.Store.Id) is { State: SeatState.Staying }
        && Placement.Mode == Mode.Serving && Placement.InSync.Length >= Space.Info.Copies;
}
