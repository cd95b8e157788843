namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A client's reads, or its writes, to one host. An attempt that finds the lane idle goes at once; those that arrive
/// while it is away go together when it returns.
/// </summary>
internal sealed class Lane(HostId host, Switchboard switchboard)
{
    private const int MaxBatch = 1024;
    private const int MaxCalls = 4;

    /// <summary>A batch of this size is worth a call of its own, beside those under way.</summary>
    private const int WorthwhileBatch = 64;

    private readonly Lock gate = new();
    private readonly Queue<Attempt> waiting = [];
    private int calls;

    /// <summary>A call that fails gives <see cref="Verdict.InDoubt"/>.</summary>
    public ValueTask<Answer> Send(in Operation operation, CancellationToken cancellation)
    {
        Attempt? attempt = null;
        bool start;
        lock (gate)
        {
            if (calls > 0)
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
            switchboard.Detach(SendBatches);
        }

        return new(attempt.Task.WaitAsync(cancellation));
    }

    private async ValueTask<Answer> SendAlone(Operation operation, CancellationToken cancellation)
    {
        try
        {
            var call = Calls.Start(() => switchboard[host].Execute(operation).AsTask());
            if (await switchboard.Attend(call, host, cancellation))
            {
                return call.Result;
            }

            TurnBack();
            return new Answer(Verdict.InDoubt);
        }
        finally
        {
            if (HasMore())
            {
                switchboard.Detach(SendBatches);
            }
        }
    }

    private async Task SendBatches()
    {
        var batch = new List<Attempt>();
        do
        {
            var operations = Take(batch);
            if (operations.Length > 0)
            {
                var call = Calls.Start(() => switchboard[host].ExecuteBatch(operations).AsTask());
                var answered = await switchboard.Attend(call, host);
                if (!answered)
                {
                    TurnBack();
                }

                for (var i = 0; i < batch.Count; i++)
                {
                    batch[i].SetResult(answered ? call.Result[i] : new Answer(Verdict.InDoubt));
                }
            }
        }
        while (HasMore());
    }

    private Operation[] Take(List<Attempt> batch)
    {
        batch.Clear();
        lock (gate)
        {
            for (var bytes = 0; batch.Count < MaxBatch && bytes < StoreLimits.MessageBytes && waiting.TryDequeue(out var attempt);)
            {
                if (!attempt.IsAbandoned)
                {
                    batch.Add(attempt);
                    bytes += attempt.Operation.Size;
                }
            }
        }

        return [.. batch.Select(attempt => attempt.Operation)];
    }

    /// <summary>Gives up this call's place in the lane if nothing waits.</summary>
    private bool HasMore()
    {
        lock (gate)
        {
            calls -= waiting.Count == 0 ? 1 : 0;
            return waiting.Count > 0;
        }
    }

    /// <summary>What waited behind a failed call was never sent, and may look for another host.</summary>
    private void TurnBack()
    {
        lock (gate)
        {
            while (waiting.TryDequeue(out var attempt))
            {
                attempt.SetResult(new Answer(Verdict.Busy));
            }
        }
    }

    private sealed class Attempt(Operation operation, CancellationToken cancellation)
        : TaskCompletionSource<Answer>(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public Operation Operation => operation;

        public bool IsAbandoned => cancellation.IsCancellationRequested;
    }
}
