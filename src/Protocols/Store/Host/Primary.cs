namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Serves one host's ranges for one epoch. Writes go to every copy in rounds, one round at a time, and reach this host's own copy
/// last, so a read never sees a write that some copy lacks. Each round also renews the lease; a read without one waits for a round.
/// </summary>
internal sealed class Primary(Protocol protocol, Replica replica, Territory territory, CopyGroup copies)
{
    /// <summary>The most that may wait for a round, counted as entries' footprints.</summary>
    private const long MaxWaitingBytes = 64L << 20;

    private readonly Queue<Job> waiting = [];
    private readonly Draft draft = new(replica);
    private long waitingBytes;
    private bool running;
    private bool reviving;
    private Round? inFlight;

    public ValueTask<Answer> Execute(in Operation operation) =>
        !operation.IsWrite && HasLease() ? new(Read(operation)) : Only(Enqueue([operation]));

    public ValueTask<Answer[]> Execute(Operation[] operations)
    {
        if (Array.Exists(operations, operation => operation.IsWrite) || !HasLease())
        {
            return new(Enqueue(operations));
        }

        var answers = new Answer[operations.Length];
        Read(operations, answers);
        return new(answers);
    }

    public async Task<Slice> Scan(KeyRange range, int limit)
    {
        if (!HasLease())
        {
            await Enqueue([]);
        }

        return copies.IsOver ? new Slice(Verdict.Busy, [], []) : territory.Scan(range, limit);
    }

    public Task AcceptLoss()
    {
        reviving = true;
        return Enqueue([]);
    }

    /// <summary>Waits until the copies of these frozen ranges are equal, or the epoch is over.</summary>
    public Task Drain(KeyRange[] ranges) =>
        inFlight is { } round && (round.Revived is not null || Array.Exists(round.Mutations, mutation => ranges.Covers(mutation.Position)))
            ? Enqueue([])
            : Task.CompletedTask;

    private static async ValueTask<Answer> Only(Task<Answer[]> answers) => (await answers)[0];

    private bool HasLease()
    {
        var left = copies.LeaseLeft;
        if (left > TimeSpan.Zero && left < StoreLimits.Lease / 2 && !running)
        {
            _ = Enqueue([]);
        }

        return left > TimeSpan.Zero;
    }

    private Position Locate(string key) => new(protocol.Locate(key).Point, key);

    private Answer Read(in Operation read)
    {
        var position = Locate(read.Key);
        if (territory.Refuse(position) is { } refusal)
        {
            return refusal;
        }

        var (value, version) = replica.Find(position);
        return new Answer(value is null ? Verdict.Absent : Verdict.Done, version, value);
    }

    /// <summary>The reads that do not fit in the reply stay <see cref="Verdict.Busy"/>.</summary>
    private void Read(Operation[] operations, Answer[] answers)
    {
        for (var (i, bytes) = (0, 0); i < operations.Length && bytes < 8 * StoreLimits.MessageBytes; i++)
        {
            if (!operations[i].IsWrite)
            {
                answers[i] = Read(operations[i]);
                bytes += answers[i].Value?.Length ?? 0;
            }
        }
    }

    private Task<Answer[]> Enqueue(Operation[] operations)
    {
        var job = new Job(operations);
        var refusal = copies.IsOver ? Verdict.Busy
            : operations.Length == 0 ? null
            : waitingBytes > MaxWaitingBytes ? Verdict.QueueFull
            : territory.Closed;
        if (refusal is { } verdict)
        {
            Array.Fill(job.Answers, new Answer(verdict));
            return Task.FromResult(job.Answers);
        }

        waiting.Enqueue(job);
        waitingBytes += job.Bytes;
        if (!running)
        {
            _ = Run();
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

            if (!copies.IsOver)
            {
                inFlight = Decide(jobs);
                var everywhere = await copies.Replicate(inFlight);
                Conclude(jobs, everywhere && !copies.IsOver ? inFlight : null);
                inFlight = null;
            }

            jobs.ForEach(job => job.SetResult(job.Answers));
            jobs.Clear();
        }

        running = false;
    }

    private Round Decide(List<Job> jobs)
    {
        draft.Begin(copies.Room);
        foreach (var job in jobs)
        {
            for (var i = 0; i < job.Operations.Length; i++)
            {
                if (job.Operations[i] is { IsWrite: true } write)
                {
                    var position = Locate(write.Key);
                    job.Answers[i] = territory.Refuse(position) ?? draft.Decide(write, position);
                }
            }
        }

        KeyRange[]? revived = reviving ? [.. territory.Lost.SelectMany(range => territory.Frozen.Where(range, false))] : null;
        reviving = false;
        return copies.NextRound(draft.End(), revived);
    }

    /// <param name="round">Null if the epoch ended before every copy had it.</param>
    private void Conclude(List<Job> jobs, Round? round)
    {
        if (round is null)
        {
            jobs.ForEach(job => Array.Fill(job.Answers, new Answer(Verdict.InDoubt)));
            return;
        }

        territory.Owned += replica.Apply(round);
        territory.Revive(round.Revived ?? []);
        foreach (var job in jobs)
        {
            Read(job.Operations, job.Answers);
            Reconsider(job);
        }
    }

    /// <summary>A write was judged by the room that the copies had a round ago. If it fits now, it is worth another attempt.</summary>
    private void Reconsider(Job job)
    {
        for (var i = 0; i < job.Answers.Length; i++)
        {
            if (job.Answers[i].Verdict == Verdict.MemoryFull && job.Operations[i].Size <= Math.Min(copies.Room, replica.Room))
            {
                job.Answers[i] = new Answer(Verdict.Busy);
            }
        }
    }

    private sealed class Job(Operation[] operations) : TaskCompletionSource<Answer[]>
    {
        public Operation[] Operations => operations;

        public Answer[] Answers { get; } = new Answer[operations.Length];

        public long Bytes { get; } = operations.Sum(operation => (long)operation.Size);
    }
}
