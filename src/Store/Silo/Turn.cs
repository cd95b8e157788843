namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// What the parts of a store leave to be done when a turn ends. The primaries begin their rounds only then, so that the
/// rounds share their messages and one sync, and callers are answered only then, so that they meet no half-made change.
/// </summary>
internal sealed class Turn(KeyStore store)
{
    /// <summary>The most that may wait for rounds, counted as entries' footprints.</summary>
    private const long MaxWaitingBytes = 64L << 20;

    private readonly Queue<Primary> due = [];
    private readonly Queue<Batch> answered = [];
    private List<Primary> unsynced = [];
    private long waitingBytes;
    private bool isEnding;

    /// <returns>False if too much is waiting already.</returns>
    public bool TryAdmit(Job job)
    {
        if (waitingBytes > MaxWaitingBytes)
        {
            return false;
        }

        waitingBytes += job.Operation.Size;
        job.Batch.Open++;
        return true;
    }

    /// <summary>The job has its answer.</summary>
    public void Release(Job job)
    {
        waitingBytes -= job.Operation.Size;
        if (--job.Batch.Open == 0)
        {
            answered.Enqueue(job.Batch);
        }
    }

    public void Schedule(Primary primary) => due.Enqueue(primary);

    public void AfterSync(Primary primary) => unsynced.Add(primary);

    public void End()
    {
        if (isEnding)
        {
            return;
        }

        isEnding = true;
        try
        {
            // A caller that is answered may call again at once.
            for (BeginRounds(); answered.Count > 0 || due.Count > 0; BeginRounds())
            {
                while (answered.TryDequeue(out var batch))
                {
                    batch.SetResult(batch.Answers);
                }
            }
        }
        catch (InvariantViolation violation)
        {
            store.Fail(violation);
        }
        finally
        {
            isEnding = false;
        }
    }

    private void BeginRounds()
    {
        while (due.TryDequeue(out var primary))
        {
            primary.Begin();
        }

        if (unsynced.Count > 0)
        {
            store.Watch(SyncRounds(unsynced));
            unsynced = [];
        }

        store.Links.Flush();
    }

    private async Task SyncRounds(List<Primary> primaries)
    {
        var sync = store.Journal.Sync();
        await (sync.IsCompletedSuccessfully ? store.NextTurn() : sync);
        primaries.ForEach(primary => primary.Synced());
        End();
    }
}
