namespace OrleansOverlay.Protocols.Store;

/// <summary>A batch is answered as a whole, so reads go apart from writes, and both from those that wait for a slow silo.</summary>
internal enum LaneKind
{
    Reads,
    Writes,
    DeferredReads,
    DeferredWrites,
}

/// <summary>
/// A client's calls of one kind to one host. A client's only attempt goes at once. Among many, an attempt waits until the
/// lane is free and the callers that are ready to run have had their turn, because a call costs far more than what it carries.
/// </summary>
internal sealed class Lane(HostId host, ClusterView cluster)
{
    private const int MaxBatch = 1024;
    private const int MaxCalls = 4;

    /// <summary>A batch of this size is worth a call of its own, beside those under way.</summary>
    private const int WorthwhileBatch = 64;

    /// <summary>How often a batch that is still growing lets other work go first.</summary>
    private const int MaxTurns = 8;

    private readonly Lock gate = new();
    private readonly Queue<Attempt> waiting = [];
    private int calls;

    public HostId Host => host;

    private int Waiting
    {
        get
        {
            lock (gate)
            {
                return waiting.Count;
            }
        }
    }

    public static LaneKind KindOf(in Operation operation) => (operation.MayBeDeferred, operation.IsWrite) switch
    {
        (true, false) => LaneKind.Reads,
        (true, true) => LaneKind.Writes,
        (false, false) => LaneKind.DeferredReads,
        (false, true) => LaneKind.DeferredWrites,
    };

    /// <summary>A call that fails gives <see cref="Verdict.InDoubt"/>.</summary>
    /// <param name="alone">Whether the client has no other operation under way.</param>
    public ValueTask<Answer> Send(in Operation operation, bool alone, CancellationToken cancellation)
    {
        Attempt? attempt = null;
        bool start;
        lock (gate)
        {
            if (calls > 0 || !alone)
            {
                waiting.Enqueue(attempt = new Attempt(operation, cancellation));
            }

            start = calls == 0 || (calls < MaxCalls && waiting.Count == WorthwhileBatch);
            calls += start ? 1 : 0;
        }

        if (attempt is null)
        {
            return SendAlone(operation, cancellation);
        }

        if (start)
        {
            SendSoon(known: 0);
        }

        return new(attempt.Task.WaitAsync(cancellation));
    }

    private async ValueTask<Answer> SendAlone(Operation operation, CancellationToken cancellation)
    {
        try
        {
            var call = Calls.Start(() => cluster[host].Execute(operation).AsTask());
            if (await cluster.Attend(call, host, cancellation))
            {
                return call.Result;
            }

            TurnBack();
            return new Answer(Verdict.InDoubt);
        }
        finally
        {
            PassOn();
        }
    }

    /// <summary>A web request or a grain takes several turns to reach the lane, so a batch waits while each turn brings more.</summary>
    private void SendSoon(int known, int turns = 0) => cluster.Detach(() =>
    {
        if (Waiting is var count && count > known && count < WorthwhileBatch && turns < MaxTurns)
        {
            SendSoon(count, turns + 1);
        }
        else
        {
            _ = SendBatch();
        }
    });

    private async Task SendBatch()
    {
        var batch = Take();
        if (batch.Count == 0)
        {
            PassOn();
            return;
        }

        var call = Calls.Start(() => cluster[host].ExecuteBatch([.. batch.Select(attempt => attempt.Operation)]).AsTask());
        var answered = await cluster.Attend(call, host);
        if (!answered)
        {
            TurnBack();
        }

        new Resumption(batch, answered ? call.Result : null, cluster, PassOn).Run();
    }

    private List<Attempt> Take()
    {
        lock (gate)
        {
            var batch = new List<Attempt>(Math.Min(waiting.Count, MaxBatch));
            for (var bytes = 0; batch.Count < MaxBatch && bytes < StoreLimits.MessageBytes && waiting.TryDequeue(out var attempt);)
            {
                if (!attempt.IsAbandoned)
                {
                    batch.Add(attempt);
                    bytes += attempt.Operation.Size;
                }
            }

            return batch;
        }
    }

    /// <summary>Gives this call's place in the lane to the next batch, or gives it up if nothing waits.</summary>
    private void PassOn()
    {
        lock (gate)
        {
            if (waiting.Count == 0)
            {
                calls--;
                return;
            }
        }

        SendSoon(Waiting);
    }

    /// <summary>What waited behind a failed call was never sent, and may look for another host.</summary>
    private void TurnBack()
    {
        lock (gate)
        {
            while (waiting.TryDequeue(out var attempt))
            {
                cluster.Detach(() => attempt.SetResult(new Answer(Verdict.Busy)));
            }
        }
    }

    /// <summary>
    /// Resumes a batch's callers one after another, which costs far less than a work item for each. Whoever does so first queues a
    /// helper that takes over where it has got to, so a caller that blocks holds up no other.
    /// </summary>
    /// <param name="answers">Null if the call failed.</param>
    /// <param name="allResumed">Is called once, when no caller is left to resume.</param>
    private sealed class Resumption(List<Attempt> batch, Answer[]? answers, ClusterView cluster, Action allResumed)
    {
        private int taken;

        public void Run()
        {
            if (Volatile.Read(ref taken) < batch.Count)
            {
                cluster.Detach(Run);
            }

            int index;
            while ((index = Interlocked.Increment(ref taken) - 1) < batch.Count)
            {
                batch[index].SetResult(answers is null ? new Answer(Verdict.InDoubt) : answers[index]);
            }

            if (index == batch.Count)
            {
                allResumed();
            }
        }
    }

    private sealed class Attempt(Operation operation, CancellationToken cancellation) : TaskCompletionSource<Answer>
    {
        public Operation Operation => operation;

        public bool IsAbandoned => cancellation.IsCancellationRequested;
    }
}
