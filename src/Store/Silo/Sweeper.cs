namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Has this silo's primaries delete the keys that nobody asks for: overdue ones, and a cache's oldest when it is nearly full.
/// </summary>
/// <remarks>
/// Expiry is a delete by the primary, ordered with the other writes. Whatever meets an overdue key waits for the round that deletes it on
/// every copy. So no key is read after its deadline, and one that was seen to be gone cannot return under a primary whose clock is behind.
/// Backups never look at their clocks.
/// </remarks>
internal sealed class Sweeper(KeyStore store)
{
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(200);

    private readonly BackgroundLoop expiry = new(store);
    private readonly BackgroundLoop eviction = new(store);
    private long deadlines;

    /// <summary>The room that the eviction under way is to free, so that a new entry seldom has to make its own.</summary>
    private long headroom;

    /// <summary>Keeps count of the keys that expire, so that a store with none sets no timer.</summary>
    public void Count(int change)
    {
        deadlines += change;
        if (deadlines == change)
        {
            Start();
        }
    }

    public void Start()
    {
        if (store.Acceptor.Committed is not null)
        {
            expiry.Start(Expire);
        }
    }

    /// <summary>A write to a cache has come to this primary.</summary>
    public void Caching(Primary primary, long footprint)
    {
        // Room for this entry, and for others of its size that come to other silos.
        var limit = store.Settings.Budget.CacheLimit;
        var wanted = Math.Clamp(3 * footprint, limit / 8, limit * 2 / 3);
        if (primary.Room < wanted)
        {
            headroom = Math.Max(headroom, wanted);
            eviction.Start(Evict);
        }
    }

    private async Task Expire()
    {
        while (deadlines > 0 && await store.Sleep(Period))
        {
            var now = store.Clock.Now;
            foreach (var partition in store.Partitions.Where(partition => partition.Replica.HasOverdueKeys(now)))
            {
                partition.Primary?.Wake();
            }

            store.Turn.End();
        }
    }

    /// <summary>Each partition that is short of room names one old entry, and the oldest of those go.</summary>
    private async Task Evict()
    {
        while (!store.IsStopped)
        {
            var candidates = (
                from partition in store.Partitions
                where partition is { State: PartitionState.Primary, Space.Info.Kind: SpaceKind.Cache } && partition.Primary!.Room < headroom
                let span = partition.Space.Partitioning.Span(partition.Id.Index)
                let near =
                    new Position(span.Start.Point + ((ulong)store.Random.NextInt64() / (ulong)partition.Space.Partitioning.Count * 2))
                let victim = partition.Replica.OldestNear(near, _ => true)
                where victim is not null
                select (partition.Space, Victim: victim.Value)).ToList();
            if (candidates.Count == 0)
            {
                headroom = 0;
                return;
            }

            var bySpace = candidates.GroupBy(candidate => candidate.Space, candidate => candidate.Victim);
            var calls = bySpace.Select(victims => victims.Key.ExecuteBatch(
            [
                .. victims.OrderBy(slot => slot.Value.Version).Take(1 + (victims.Count() / 8))
                    .Select(slot => new Operation(OperationKind.Delete, slot.Position.Key, null, slot.Value.Version)),
            ]).AsTask());
            var answers = await Task.WhenAll(calls);
            await (answers.Any(batch => batch[0].Verdict == Verdict.Done) ? store.NextTurn() : store.Sleep(Period).AsTask());
        }
    }
}
