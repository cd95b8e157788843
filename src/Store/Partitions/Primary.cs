namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Leads one partition's copies, one round at a time. A round reaches this silo's own memory last, so a read never sees a write that some
/// copy lacks. A read is answered at once under the backups' leases, and otherwise after a round that began later than it did.
/// </summary>
internal sealed class Primary
{
    private readonly Partition partition;
    private readonly Replica replica;
    private readonly KeyStore store;
    private readonly Queue<Job> waiting = [];

    // The round in flight, the jobs that it answers, and who has yet to take it.
    private readonly List<Job> riding = [];
    private readonly List<Link> awaited = [];
    private Round? round;
    private bool isSynced;
    private long reserved;

    private Link[] backups = [];
    private bool isDue;

    public Primary(Partition partition)
    {
        (this.partition, replica, store) = (partition, partition.Replica, partition.Space.Store);
        replica.MakeWhole();
        round = replica.LastRound(partition.Id, partition.Placement.Epoch);
        isSynced = true;
        if (store.Settings.Planted == PlantedFault.DropRoundInFlight)
        {
            round = round with { Mutations = [] };
        }
    }

    public Partition Partition => partition;

    /// <summary>Whether every in-sync copy has had the round from which this primary started.</summary>
    public bool IsConfirmed { get; private set; }

    public List<SnapshotSender> Snapshots { get; } = [];

    public IEnumerable<Follower> Followers =>
        Snapshots.Where(snapshot => snapshot.IsInstalled)
            .Select(snapshot => new Follower(partition.Id, snapshot.Seat, replica.Head.Last.Number));

    /// <summary>The least room that any copy had when it last answered.</summary>
    public long Room
    {
        get
        {
            var kind = partition.Space.Info.Kind;
            var least = store.Room.For(kind);
            foreach (var backup in backups)
            {
                least = Math.Min(least, backup.Room.For(kind));
            }

            return least;
        }
    }

    /// <summary>Whether its round waits for a slow silo.</summary>
    public bool IsHeldUp => awaited.Exists(static link => link.IsSlow);

    private bool IsServing => partition.State == PartitionState.Primary;

    /// <summary>Takes up a committed table that names it.</summary>
    public void Follow(PartitionTable table, bool isNewEpoch)
    {
        var placement = partition.Placement;
        backups = [.. placement.InSync.Where(seat => seat != placement.Primary).Select(LinkTo).OfType<Link>()];
        var learners = placement.Target.Where(placement.IsLearner).ToList();
        foreach (var ended in Snapshots.FindAll(snapshot => !learners.Contains(snapshot.Seat) || snapshot.Link != LinkTo(snapshot.Seat)))
        {
            Snapshots.Remove(ended);
            ended.Cancel();
            awaited.Remove(ended.Link);
        }

        foreach (var learner in learners.Where(seat => !Snapshots.Exists(snapshot => snapshot.Seat == seat)))
        {
            Snapshots.Add(new SnapshotSender(this, learner, LinkTo(learner)!));
        }

        if (isNewEpoch && round is not null)
        {
            Send(round with { Epoch = placement.Epoch });
        }

        if (!IsServing && IsConfirmed)
        {
            TurnAway();
        }

        Snapshots.ForEach(snapshot => snapshot.Wake());
        TryConclude();
        Wake();

        Link? LinkTo(int seat) => table[seat].Host is { } host ? store.Links[host] : null;
    }

    /// <summary>Stops for good. The round in flight is on this silo's disk already, so it is kept, and its writes are in doubt.</summary>
    public void StepDown()
    {
        if (round is not null)
        {
            Apply(round);
        }

        round = null;
        awaited.Clear();
        Snapshots.ForEach(snapshot => snapshot.Cancel());
        EndRound(job => job.Answer = new Answer(job.Operation.IsWrite ? Verdict.InDoubt : Verdict.Busy));
        TurnAway();
    }

    /// <summary>Sends back the operations that no round has taken yet.</summary>
    public void TurnAway()
    {
        while (waiting.TryDequeue(out var job))
        {
            job.Answer = new Answer(Verdict.Busy);
            store.Turn.Release(job);
        }
    }

    public void Submit(Job job)
    {
        waiting.Enqueue(job);
        Wake();
    }

    /// <summary>
    /// If it is held up, it sends back what may be deferred, since a batch is answered as a whole.
    /// The round goes on, so a write that it carries is in doubt until the next attempt finds its receipt.
    /// </summary>
    public void Defer()
    {
        if (!IsHeldUp)
        {
            return;
        }

        foreach (var job in riding.Where(job => job.Operation.MayBeDeferred))
        {
            SendBack(job, job.Answer.Verdict == Verdict.Done ? Verdict.InDoubt : Verdict.Busy);
        }

        riding.RemoveAll(job => job.Operation.MayBeDeferred);
        for (var left = waiting.Count; left > 0; left--)
        {
            var job = waiting.Dequeue();
            if (job.Operation.MayBeDeferred)
            {
                SendBack(job, Verdict.Busy);
            }
            else
            {
                waiting.Enqueue(job);
            }
        }
    }

    /// <summary>Has it look for work at the end of this turn, by when all that arrived together is waiting.</summary>
    public void Wake()
    {
        if (!isDue && round is null)
        {
            isDue = true;
            store.Turn.Schedule(this);
        }
    }

    public bool HasLease(long now)
    {
        var hasLease = true;
        foreach (var backup in backups)
        {
            hasLease &= backup.HasLease(now);
        }

        return hasLease;
    }

    /// <summary>An overdue key is <see cref="Verdict.Busy"/> until a round has deleted it.</summary>
    public Answer Read(Position position)
    {
        var found = replica.Share(position);
        var left = found.ExpiresAt == 0 ? 0 : found.ExpiresAt - store.Clock.Now;
        return found.ExpiresAt != 0 && left <= 0
            ? new Answer(Verdict.Busy)
            : new Answer(found.Value is null ? Verdict.Absent : Verdict.Done, found.Version, found.Value) { TtlMilliseconds = left };
    }

    /// <summary>Decides what is waiting, and sends it as the next round.</summary>
    public void Begin()
    {
        isDue = false;
        var isHeld = store.Cuts.IsPausing || Snapshots.Exists(snapshot => snapshot.HoldsRounds);
        if (round is not null || partition.Primary != this || !IsServing || isHeld || (waiting.Count == 0 && !replica.HasOverdueKeys()))
        {
            return;
        }

        var draft = store.Draft.Begin(replica, RoomForRound());
        for (var bytes = 0L; bytes < StoreLimits.MessageBytes && waiting.TryDequeue(out var job); bytes += job.Operation.Size)
        {
            riding.Add(job);
            job.Answer = draft.Decide(job.Operation, job.Position);
        }

        var (last, epoch) = (replica.Head.Last, partition.Placement.Epoch);
        var mutations = draft.End(out reserved);
        var next = new Round(partition.Id, epoch, mutations.Length == 0 ? last : new Stamp(epoch, last.Number + 1), last, mutations);
        store.Reserved += reserved;
        isSynced = mutations.Length == 0 || !store.Journal.IsDurable;
        if (!isSynced)
        {
            replica.Log(next);
            store.Turn.AfterSync(this);
        }

        Send(next);
        TryConclude();
    }

    /// <summary>From now on a learner takes every round, beginning with the one in flight, which its snapshot lacks.</summary>
    public void Include(Link learner)
    {
        if (round is not null && !awaited.Contains(learner))
        {
            awaited.Add(learner);
            learner.Send(this, round);
            Defer();
        }
    }

    public bool Awaits(Link link, Round sent) => ReferenceEquals(sent, round) && awaited.Contains(link);

    public void Acknowledged(Link link, Round sent)
    {
        if (ReferenceEquals(sent, round) && awaited.Remove(link))
        {
            TryConclude();
        }
    }

    public void Synced()
    {
        isSynced = true;
        TryConclude();
    }

    /// <summary>Every silo fills the same copies at once, so each takes only its share of their room, but one write at least.</summary>
    private long RoomForRound()
    {
        var room = Room;
        if (room > 0 && partition.Space.Info.Kind != SpaceKind.Cache)
        {
            var first = waiting.TryPeek(out var job) ? Replica.FootprintOf(job.Operation) : 0;
            room = Math.Min(room, Math.Max(room / store.Acceptor.Table!.Seats.Length, first));
        }

        return room - store.Reserved;
    }

    private void Send(Round next)
    {
        round = next;
        awaited.Clear();
        awaited.AddRange(backups);
        foreach (var snapshot in Snapshots)
        {
            if (snapshot.IsFollowing)
            {
                awaited.Add(snapshot.Link);
            }
        }

        foreach (var link in awaited)
        {
            link.Send(this, next);
        }

        Defer();
    }

    private void SendBack(Job job, Verdict verdict)
    {
        job.Answer = new Answer(verdict) { IsDeferred = true };
        store.Turn.Release(job);
    }

    private void TryConclude()
    {
        if (round is not { } ended || awaited.Count > 0 || !isSynced || partition.State == PartitionState.Changing)
        {
            return;
        }

        Invariant.Holds(ended.Epoch == partition.Placement.Epoch, "a round is acknowledged in the epoch whose copies have it");
        Apply(ended);
        round = null;
        EndRound(Conclude);
        if (!IsConfirmed)
        {
            IsConfirmed = true;
            partition.Confirmed();
            partition.Space.Feed.BeganToServe(partition.Id.Index);
            Snapshots.ForEach(snapshot => snapshot.Wake());
        }

        Wake();
    }

    private void Apply(Round ended)
    {
        if (ended.Stamp != replica.Head.Last)
        {
            replica.Apply(ended);
            partition.Space.Feed.Wrote(ended.Mutations);
            foreach (var snapshot in Snapshots)
            {
                snapshot.Note(ended.Mutations);
            }
        }
    }

    private void Conclude(Job job)
    {
        if (!job.Operation.IsWrite)
        {
            job.Answer = job.Fits(Read(job.Position));
        }
        else if (job.Answer.Verdict is Verdict.MemoryFull or Verdict.DiskFull && Replica.FootprintOf(job.Operation) <= Room)
        {
            // It was judged by the room that the copies had a round ago.
            job.Answer = new Answer(Verdict.Busy);
        }
    }

    private void EndRound(Action<Job> answer)
    {
        store.Reserved -= reserved;
        reserved = 0;
        foreach (var job in riding)
        {
            answer(job);
            store.Turn.Release(job);
        }

        riding.Clear();
    }
}
