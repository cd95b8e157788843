namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A silo's line to one other. The rounds of all its partitions share a message, and what arrives while one is on its way forms the next.
/// Each answer is a lease: the other silo helps to elect no successor to this one until it has run out.
/// </summary>
internal sealed class Link : IDisposable
{
    private const int MaxCalls = 4;

    /// <summary>This many rounds are worth a message of their own, beside those under way.</summary>
    private const int WorthwhileRounds = 64;

    private static readonly TimeSpan SlowAfter = TimeSpan.FromMilliseconds(100);

    private readonly KeyStore store;
    private readonly CancellationTokenSource life;
    private readonly Queue<(Primary Primary, Round Round)> outbox = [];
    private int calls;
    private int slowCalls;
    private bool isPingDue;

    public Link(KeyStore store, HostId host)
    {
        (this.store, Host) = (store, host);
        life = CancellationTokenSource.CreateLinkedTokenSource(store.Stopped);
        Ended = life.Token;
        Filler = new Filler(store, this);
    }

    public HostId Host { get; }

    /// <summary>Ends the calls to a silo that has been declared dead.</summary>
    public CancellationToken Ended { get; }

    public Filler Filler { get; }

    public Room Room { get; private set; } = Room.Unlimited;

    /// <summary>Whether a call is overdue. The other silo may be dead, which only the membership can tell.</summary>
    public bool IsSlow => slowCalls > 0;

    /// <summary>When the last message that earned a lease was sent, which is before the other silo began to count.</summary>
    public long? Leased { get; private set; }

    /// <summary>When this silo last granted the other a lease.</summary>
    public long? Granted { get; set; }

    /// <summary>The sequence of the last <see cref="Install"/> that the other silo sent, and its answer.</summary>
    public (long Sequence, StoreReply? Reply) LastInstall { get; set; }

    private IStorePeer Peer => store.Links.PeerOf(Host);

    /// <summary>While reads flow, the lease is renewed halfway through.</summary>
    public bool HasLease(long now)
    {
        var age = Leased is { } leased ? store.Time.GetElapsedTime(leased, now) : TimeSpan.MaxValue;
        if (age > StoreLimits.Lease / 2)
        {
            Ping();
        }

        return age < StoreLimits.Lease;
    }

    public void Ping() => isPingDue |= calls == 0;

    public void Send(Primary primary, Round round) => outbox.Enqueue((primary, round));

    public void Flush()
    {
        while (!Ended.IsCancellationRequested
            && (calls == 0 ? outbox.Count > 0 || isPingDue : calls < MaxCalls && outbox.Count >= WorthwhileRounds))
        {
            var rounds = Take();
            if (rounds.Count > 0 || isPingDue)
            {
                isPingDue = false;
                calls++;
                store.Watch(Deliver(rounds));
            }
        }
    }

    public void Dispose()
    {
        life.Cancel();
        life.Dispose();
    }

    private List<(Primary Primary, Round Round)> Take()
    {
        var rounds = new List<(Primary Primary, Round Round)>(outbox.Count);
        for (var bytes = 0L; bytes < StoreLimits.MessageBytes && outbox.TryDequeue(out var next);)
        {
            if (!IsStale(next))
            {
                rounds.Add(next);
                foreach (ref readonly var write in next.Round.Mutations.AsSpan())
                {
                    bytes += StoreLimits.Footprint(write.Position.Key, write.Value);
                }
            }
        }

        return rounds;
    }

    /// <summary>A round is sent until it is taken, or its primary waits for this silo no more.</summary>
    private async Task Deliver(List<(Primary Primary, Round Round)> rounds)
    {
        var isSlow = false;
        for (var failures = 0; !Ended.IsCancellationRequested; failures++)
        {
            var sent = store.Time.GetTimestamp();
            var call = Replicate(rounds);
            await call.Within(SlowAfter, store.Time, Ended);
            if (!call.IsCompletedSuccessfully)
            {
                slowCalls += isSlow ? 0 : 1;
                isSlow = true;
                Defer(rounds);
                await call.Within(Calls.Patience(failures) - SlowAfter, store.Time, Ended);
            }

            if (call.IsCompletedSuccessfully && !store.IsStopped)
            {
                calls--;
                slowCalls -= isSlow ? 1 : 0;
                Answered(rounds, call.Result, sent);
                store.Turn.End();
                return;
            }

            await Task.Delay(Calls.Pause(failures), store.Time, Ended).Quietly();
            rounds.RemoveAll(IsStale);
        }
    }

    private void Defer(List<(Primary Primary, Round Round)> rounds)
    {
        foreach (var (primary, _) in rounds.Concat(outbox))
        {
            primary.Defer();
        }

        store.Turn.End();
    }

    private Task<Replicated> Replicate(List<(Primary Primary, Round Round)> rounds)
    {
        var message = new Replication { Sender = store.Id, Rounds = new Round[rounds.Count] };
        for (var i = 0; i < rounds.Count; i++)
        {
            message.Rounds[i] = rounds[i].Round;
        }

        return Calls.Start((Link: this, message), static call => call.Link.Peer.Replicate(call.message));
    }

    private bool IsStale((Primary Primary, Round Round) sent) => !sent.Primary.Awaits(this, sent.Round);

    private void Answered(List<(Primary Primary, Round Round)> rounds, Replicated reply, long sent)
    {
        Room = reply.Room;
        if (reply.IsGranted && !(Leased > sent))
        {
            Leased = sent;
            store.Sign.Granted();
        }

        for (var i = 0; i < rounds.Count; i++)
        {
            if (reply.Refused?.Contains(i) != true)
            {
                rounds[i].Primary.Acknowledged(this, rounds[i].Round);
            }
        }

        if (reply.Refused is { } refused)
        {
            store.Watch(SendAgain(rounds, refused));
        }
    }

    /// <summary>A refusal means that one of the two silos has a table which the other is about to get.</summary>
    private async Task SendAgain(List<(Primary Primary, Round Round)> rounds, int[] refused)
    {
        await Task.Delay(Calls.Pause(1), store.Time, Ended).Quietly();
        Array.ForEach(refused, index => outbox.Enqueue(rounds[index]));
        store.Turn.End();
    }
}
