namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Makes a learner's copy equal to its primary's, while the primary serves. It sends the ranges whose digests differ, then the keys that
/// were written meanwhile, and with the last of those the primary's head. From then on the learner takes every round.
/// </summary>
/// <remarks>One piece is on its way at a time, and is sent until it is taken. The link's <see cref="Filler"/> asks for the next.</remarks>
internal sealed class SnapshotSender(Primary primary, int seat, Link link)
{
    private readonly Replica replica = primary.Partition.Replica;
    private readonly PartitionId id = primary.Partition.Id;
    private readonly HashSet<Position> written = [];

    /// <summary>The ranges that are still to be sent, each with the learner's digest if that is yet to be compared.</summary>
    private readonly Stack<(KeyRange Range, ulong? Digest)> ranges = [];

    private Stage stage;
    private long sentBytes;
    private long catchUpBytes;

    private enum Stage
    {
        Waiting,
        Offered,
        Copying,
        Sealed,
        Installed,
        Cancelled,
    }

    public int Seat => seat;

    public Link Link => link;

    public bool IsFollowing => stage is Stage.Sealed or Stage.Installed;

    public bool IsInstalled => stage == Stage.Installed;

    public bool IsOver => stage is Stage.Installed or Stage.Cancelled;

    /// <summary>Whether the learner has refused it for lack of room.</summary>
    public bool IsRefused { get; private set; }

    /// <summary>Whether keys are written faster than they can be sent, so that the primary must wait for the last of them.</summary>
    public bool HoldsRounds => stage == Stage.Copying && catchUpBytes > replica.Footprint + StoreLimits.MessageBytes;

    /// <summary>Whether writes wait for it.</summary>
    public bool IsAwaited => stage == Stage.Sealed || HoldsRounds || primary.Partition.Placement.Mode == Mode.Short;

    /// <summary>Whether writes wait for it, or a silo that is stopping does. It is then not held to the rate of moves.</summary>
    public bool IsUrgent => IsAwaited || IsForLeaver;

    public long BytesLeft => IsFollowing ? 0 : Math.Max(replica.Usage.Bytes - sentBytes, 0);

    private bool IsForLeaver =>
        replica.Space.Store.Acceptor.Table is { } table
        && Array.Exists(primary.Partition.Placement.InSync, holder => table[holder].State == SeatState.Leaving);

    public void Wake()
    {
        if (stage == Stage.Waiting && primary.IsConfirmed)
        {
            link.Filler.Add(this);
        }
    }

    public void Cancel() => stage = Stage.Cancelled;

    public void Note(Mutation[] round)
    {
        if (stage is Stage.Offered or Stage.Copying)
        {
            written.UnionWith(round.Where(write => write.Verdict == Verdict.Done).Select(write => write.Position));
        }
    }

    /// <param name="bytes">What the message has room for, less what this piece takes or will have the learner read.</param>
    public Piece NextPiece(ref long bytes)
    {
        if (stage == Stage.Waiting)
        {
            stage = Stage.Offered;
            bytes -= replica.Footprint;
            var isForBalance = primary.Partition.Placement.InSync.Length >= replica.Space.Info.Copies && !IsUrgent;
            return new Offer(id, isForBalance && replica.Space.Info.Kind != SpaceKind.Records ? replica.Footprint : 0);
        }

        Invariant.Holds(stage == Stage.Copying, "a snapshot has one piece on its way");
        while (ranges.TryPop(out var next))
        {
            if (next.Digest is not { } digest || digest != replica.Digest(next.Range))
            {
                return Take(next.Range, ref bytes);
            }
        }

        return TakeWritten(ref bytes);
    }

    public void Taken(StoreReply reply)
    {
        IsRefused = reply is NoRoom;
        switch (stage, reply)
        {
            case (Stage.Offered, Digests digests):
                stage = Stage.Copying;
                digests.Ranges.Zip(digests.Sums).Reverse().ToList().ForEach(range => ranges.Push(range));
                break;
            case (Stage.Offered, NoRoom):
                stage = Stage.Waiting;
                written.Clear();
                break;
            case (Stage.Sealed, _):
                stage = Stage.Installed;
                break;
        }
    }

    private Overwrite Take(KeyRange range, ref long bytes)
    {
        List<Entry> entries = [];
        foreach (var slot in replica.Within(range))
        {
            if (bytes <= 0 && entries.Count > 0)
            {
                ranges.Push((range with { Start = slot.Position }, null));
                return new Overwrite(id, range with { End = slot.Position }, [.. entries]);
            }

            entries.Add(replica.EntryOf(slot));
            bytes -= Replica.FootprintOf(slot.Position.Key, slot.Value);
            sentBytes += Usage.Of(slot.Position.Key, slot.Value.Value).Bytes;
        }

        return new Overwrite(id, range, [.. entries]);
    }

    private CatchUp TakeWritten(ref long bytes)
    {
        List<Mutation> changes = [];
        foreach (var position in written)
        {
            if (bytes <= 0 && changes.Count > 0)
            {
                break;
            }

            changes.Add(Mutation.Of(position, replica.Share(position)));
            var size = StoreLimits.Footprint(position.Key, changes[^1].Value);
            bytes -= size;
            catchUpBytes += size;
        }

        written.ExceptWith(changes.Select(change => change.Position));
        if (written.Count > 0)
        {
            return new CatchUp(id, [.. changes], Head: null, []);
        }

        stage = Stage.Sealed;
        primary.Include(link);
        primary.Wake();
        return new CatchUp(id, [.. changes], Packing.Pack(replica.Head), replica.Space.Receipts.Of(id.Index));
    }
}
