namespace OrleansOverlay.Protocols.Store;

/// <summary>Has the primaries on this host delete their overdue keys, without waiting for anyone to read them.</summary>
/// <remarks>
/// Expiry is a delete by the primary, ordered with the other writes. Whatever meets an overdue key waits for the round that deletes it on
/// every copy. So no key is read after its deadline, and one that was seen to be gone cannot return under a primary whose clock is behind.
/// A sweep is therefore only a batch of reads. Backups never look at their clocks.
/// </remarks>
internal sealed class Sweeper
{
    private const int KeysAtOnce = 1024;

    /// <summary>It polls, and so follows a clock that is set and ranges that arrive.</summary>
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(200);

    /// <summary>Overdue keys that are not served here are passed over again and again. This bounds the share that takes.</summary>
    private static readonly TimeSpan RestForEachSkipped = TimeSpan.FromMicroseconds(4);

    private readonly KeyStore store;
    private readonly BackgroundLoop loop;
    private Task<int>? sweep;

    public Sweeper(KeyStore store)
    {
        (this.store, loop) = (store, new BackgroundLoop(store));
        store.Replica.Deadlines.Began += () => loop.Wake(Run);
    }

    /// <summary>Deletes what is overdue now. Callers share a sweep that is under way.</summary>
    /// <returns>How many overdue keys are not served here.</returns>
    public Task<int> Sweep() => sweep = sweep is { IsCompleted: false } ? sweep : SweepOnce();

    private async Task Run()
    {
        for (var skipped = 0; !store.Replica.Deadlines.IsEmpty && await store.Sleep(Period + (skipped * RestForEachSkipped));)
        {
            skipped = await Sweep();
        }
    }

    private async Task<int> SweepOnce()
    {
        var (deadlines, skipped) = (store.Replica.Deadlines, 0);
        var (from, now) = ((0L, Position.First), deadlines.Now);
        while (!store.IsStopped && deadlines.Due(from, now, KeysAtOnce) is [.., var last] due)
        {
            Operation[] reads = [.. due.Where(key => store.Primaries.Serving[key.Position] is not null)
                .Select(key => new Operation(OperationKind.Get, key.Position.Key))];
            skipped += due.Count - reads.Length;
            if (reads.Length > 0)
            {
                await store.Primaries.Execute(reads);
            }

            if (due.Count < KeysAtOnce)
            {
                break;
            }

            from = last;
            await Task.Yield();
        }

        return skipped;
    }
}
