namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Serves the ranges that one copy group keeps. Writes go to every backup in rounds, one round at a time, and reach this host's own
/// memory last, so a read never sees a write that some copy lacks. Each round also renews the lease; a read without one waits for a round.
/// </summary>
internal sealed class Primary(KeyStore store, CopyGroup group)
{
    /// <summary>The most that may wait for a round, counted as entries' footprints.</summary>
    private const long MaxWaitingBytes = 64L << 20;

    /// <summary>A job that only wants a round to be sent.</summary>
    private static readonly Operation[] NoOperations = [];

    private readonly Replica replica = store.Replica;
    private readonly Queue<Job> waiting = [];
    private readonly Draft draft = new(store.Replica);
    private long waitingBytes;
    private bool running;
    private Mutation[]? inFlight;

    // Set when ranges leave while the round in flight writes to them.
    private TaskCompletionSource? landed;

    public CopyGroup Group => group;

    public RangeMap<bool> Ranges { get; } = new(false);

    public Usage Owned { get; private set; }

    /// <summary>How many reconfigurations are about to give it ranges.</summary>
    public int Expected { get; set; }

    /// <summary>The fill that is told of every write, so that its learners can catch up.</summary>
    public Fill? Fill { get; set; }

    public bool IsEmpty => Ranges.IsUniformly(false);

    public bool IsUnused => IsEmpty && Expected == 0 && !running;

    public ValueTask<Answer> Execute(in Operation operation, Position position) =>
        !operation.IsWrite && HasLease() && Read(position) is { Verdict: not Verdict.Busy } answer
            ? new(answer)
            : Only(Enqueue([operation]));

    public ValueTask<Answer[]> Execute(Operation[] operations)
    {
        if (Array.Exists(operations, operation => operation.IsWrite) || !HasLease() || MeetOverdueKey(operations))
        {
            return new(Enqueue(operations));
        }

        var answers = new Answer[operations.Length];
        var positions = Locate(operations);
        replica.Prefetch(positions);
        Read(operations, positions, answers);
        return new(answers);
    }

    public bool HasLease()
    {
        var left = group.LeaseLeft;
        if (left > TimeSpan.Zero && left < StoreLimits.Lease / 2 && !running)
        {
            _ = Confirm();
        }

        return left > TimeSpan.Zero;
    }

    /// <summary>Ends when a round that began after this call has reached every backup, or the group is closed.</summary>
    public Task Confirm() => Enqueue(NoOperations);

    public bool IsWriting(KeyRange[] ranges) => inFlight is { } writes && Array.Exists(writes, write => ranges.Covers(write.Position));

    public void Add(KeyRange[] ranges)
    {
        Ranges.Set(ranges, true);
        Owned += replica.Measure(ranges);
    }

    /// <returns>Ends when no write to the ranges is in flight.</returns>
    public Task Remove(KeyRange[] ranges)
    {
        Ranges.Set(ranges, false);
        Owned -= replica.Measure(ranges);
        return IsWriting(ranges) ? (landed ??= new TaskCompletionSource()).Task : Task.CompletedTask;
    }

    /// <summary>Stops for good. The round in flight is on this host's disk already, so it is kept, and left in doubt.</summary>
    public void Close()
    {
        if (inFlight is { } writes)
        {
            inFlight = null;
            replica.Apply(writes);
            Fill?.Note(writes);
            store.Copies.Doubt(store.Settings.Planted == PlantedFault.DropRoundInFlight ? [] : writes);
        }

        group.Dispose();
    }

    private static async ValueTask<Answer> Only(Task<Answer[]> answers) => (await answers)[0];

    /// <summary>An overdue key is <see cref="Verdict.Busy"/> until a round has deleted it.</summary>
    private Answer Read(Position position)
    {
        var found = replica.Share(position);
        var left = found.ExpiresAt == 0 ? 0 : found.ExpiresAt - replica.Deadlines.Now;
        return found.ExpiresAt != 0 && left <= 0
            ? new Answer(Verdict.Busy)
            : new Answer(found.Value is null ? Verdict.Absent : Verdict.Done, found.Version, found.Value) { TtlMilliseconds = left };
    }

    private Position[] Locate(Operation[] operations)
    {
        var positions = new Position[operations.Length];
        for (var i = 0; i < positions.Length; i++)
        {
            positions[i] = store.Locate(operations[i].Key);
        }

        return positions;
    }

    private bool MeetOverdueKey(Operation[] operations) => replica.Deadlines.AnyHasPassed
        && Array.Exists(operations, operation => replica.Deadlines.HasPassed(replica.Find(store.Locate(operation.Key)).ExpiresAt));

    /// <summary>The reads that do not fit in the reply stay <see cref="Verdict.Busy"/>.</summary>
    private void Read(Operation[] operations, Position[] positions, Answer[] answers)
    {
        for (var (i, bytes) = (0, 0); i < operations.Length && bytes < 8 * StoreLimits.MessageBytes; i++)
        {
            if (!operations[i].IsWrite)
            {
                answers[i] = Ranges[positions[i]] ? Read(positions[i]) : store.Primaries.Redirect(positions[i]);
                bytes += answers[i].Value?.Length ?? 0;
            }
        }
    }

    private Task<Answer[]> Enqueue(Operation[] operations)
    {
        var job = new Job(operations, Locate(operations));
        if (group.IsClosed || (operations.Length > 0 && waitingBytes > MaxWaitingBytes))
        {
            Array.Fill(job.Answers, new Answer(group.IsClosed ? Verdict.Busy : Verdict.QueueFull));
            return Task.FromResult(job.Answers);
        }

        waiting.Enqueue(job);
        waitingBytes += job.Bytes;
        if (!running)
        {
            store.Watch(Run());
        }

        return job.Task;
    }

    private async Task Run()
    {
        running = true;
        var jobs = new List<Job>();
        while (waiting.Count > 0)
        {
            for (var bytes = 0L; bytes < StoreLimits.MessageBytes && waiting.TryDequeue(out var job); bytes += job.Bytes)
            {
                waitingBytes -= job.Bytes;
                jobs.Add(job);
            }

            if (!group.IsClosed)
            {
                var writes = inFlight = Decide(jobs);
                replica.Log(writes);
                var synced = writes.Length > 0 ? store.Journal.Sync() : Task.CompletedTask;
                var round = new WriteRound { Primary = store.Id, Group = group.Id, Number = store.Copies.Tick(), Mutations = writes };
                var isEverywhere = await group.Replicate(round);
                await synced.Quietly();
                Conclude(jobs, isEverywhere && synced.IsCompletedSuccessfully && !group.IsClosed ? writes : null);
            }

            jobs.ForEach(job => job.SetResult(job.Answers));
            jobs.Clear();
        }

        running = false;
    }

    private Mutation[] Decide(List<Job> jobs)
    {
        var anyIsOverdue = replica.Deadlines.AnyHasPassed;
        draft.Begin(group.Room);
        foreach (var job in jobs)
        {
            replica.Prefetch(job.Positions);
            for (var i = 0; i < job.Operations.Length; i++)
            {
                var position = job.Positions[i];
                if (job.Operations[i].IsWrite)
                {
                    job.Answers[i] = Ranges[position] ? draft.Decide(job.Operations[i], position) : store.Primaries.Redirect(position);
                }
                else if (anyIsOverdue && Ranges[position])
                {
                    draft.Current(position);
                }
            }
        }

        return draft.End();
    }

    /// <param name="writes">Null if the round did not reach every copy.</param>
    private void Conclude(List<Job> jobs, Mutation[]? writes)
    {
        if (writes is null)
        {
            jobs.ForEach(job => Array.Fill(job.Answers, new Answer(Verdict.InDoubt)));
            store.Primaries.Abandon([this]);
        }
        else
        {
            inFlight = null;
            jobs.ForEach(job => replica.Prefetch(job.Positions));
            Owned += replica.Apply(writes, counted: landed is null ? null : Ranges);
            Fill?.Note(writes);
            store.Feed.Wrote(writes);
            foreach (var job in jobs)
            {
                Read(job.Operations, job.Positions, job.Answers);
                Reconsider(job);
            }

            store.Hosts.NoteVersions();
        }

        var leavers = landed;
        landed = null;
        leavers?.SetResult();
    }

    /// <summary>A write was judged by the room that the copies had a round ago. If it fits now, it is worth another attempt.</summary>
    private void Reconsider(Job job)
    {
        for (var i = 0; i < job.Answers.Length; i++)
        {
            if (job.Answers[i].Verdict is Verdict.MemoryFull or Verdict.DiskFull
                && job.Operations[i].Size <= Math.Min(group.Room, replica.Room))
            {
                job.Answers[i] = new Answer(Verdict.Busy);
            }
        }
    }

    private sealed class Job(Operation[] operations, Position[] positions) : TaskCompletionSource<Answer[]>
    {
        public Operation[] Operations => operations;

        public Position[] Positions => positions;

        public Answer[] Answers { get; } = new Answer[operations.Length];

        public long Bytes { get; } = operations.Sum(operation => (long)operation.Size);
    }
}
