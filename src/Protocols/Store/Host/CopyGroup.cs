namespace OrleansOverlay.Protocols.Store;

/// <summary>A primary's line to one set of backups, and the lease that their answers give it. Its members never change.</summary>
internal sealed class CopyGroup(KeyStore store, HostId[] members, long generation) : IDisposable
{
    private readonly CancellationTokenSource closed = CancellationTokenSource.CreateLinkedTokenSource(store.Stopped);
    private long? confirmed;

    public long Id { get; } = store.Copies.Tick();

    /// <summary>This host first.</summary>
    public HostId[] Members => members;

    public long Generation => generation;

    public bool IsClosed => closed.IsCancellationRequested;

    /// <summary>The least room for keys that any backup had at the last round.</summary>
    public long Room { get; private set; } = long.MaxValue;

    /// <summary>Counted from when the round was sent, which is before any backup began to count.</summary>
    public TimeSpan LeaseLeft => confirmed is { } sent && !IsClosed ? StoreLimits.Lease - store.Time.GetElapsedTime(sent) : TimeSpan.Zero;

    /// <summary>Whether these are the members, with the same primary.</summary>
    public bool Is(HostId[] hosts) => hosts.Length == members.Length && hosts[0] == members[0] && Array.TrueForAll(hosts, members.Contains);

    /// <returns>Whether every backup has the round. It is sent again until they do, one refuses it, or the group is closed.</returns>
    public async ValueTask<bool> Replicate(WriteRound round)
    {
        var sent = store.Time.GetTimestamp();
        var deliveries = new Task<long?>[members.Length - 1];
        for (var i = 0; i < deliveries.Length; i++)
        {
            deliveries[i] = Deliver(members[i + 1], round);
        }

        var least = long.MaxValue;
        foreach (var delivery in deliveries)
        {
            if (await delivery is not { } room)
            {
                return false;
            }

            least = Math.Min(least, room);
        }

        (Room, confirmed) = (least, sent);
        return true;
    }

    public void Dispose()
    {
        if (!IsClosed)
        {
            closed.Cancel();
        }

        closed.Dispose();
    }

    private async Task<long?> Deliver(HostId backup, WriteRound round)
    {
        for (var failures = 0; !IsClosed; failures++)
        {
            var ended = closed.Token;
            var call = Calls.Start(() => store.Hosts[backup].Replicate(round));
            await call.Within(Calls.Patience(failures), store.Time, ended);
            if (call.IsCompletedSuccessfully)
            {
                return call.Result;
            }

            await Task.Delay(Calls.Pause(failures), store.Time, ended).Quietly();
        }

        return null;
    }
}
