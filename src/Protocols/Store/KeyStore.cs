using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One overlay's keys on one host: primary-backup replication in the manner of PacificA and Vertical Paxos, with the cluster's membership
/// as the only source of deaths. It is told who lives and which ranges the topology wants here, and does the rest by itself.
/// It runs on one thread at a time, and takes other calls while it waits. This class only hands each call to the part that it concerns.
/// </summary>
internal sealed partial class KeyStore : IKeyServer, IStorePeer, IDisposable
{
    private readonly CancellationTokenSource stop = new();
    private readonly Protocol protocol;

    /// <param name="describe">This host as it is now, draining or not.</param>
    /// <param name="peers">Reaches the same overlay's store on another host.</param>
    public KeyStore(Protocol protocol, Func<HostInfo> describe, Func<HostId, IStorePeer> peers, TimeProvider time, StoreSettings settings)
    {
        (this.protocol, Id, Time, Settings, Stopped) = (protocol, describe().Id, time, settings, stop.Token);
        Journal = new Journal(this, settings.Disk, settings.Overlay);
        Replica = new Replica(settings, Journal, time);
        (Hosts, Copies, Learners) = (new LiveHosts(this, describe, peers), new Copies(this), new Learners(this));
        (Primaries, Reconfiguration, Mover, Surveyor) =
            (new Primaries(this), new Reconfiguration(this), new Mover(this), new Surveyor(this));
        Sweeper = new Sweeper(this);
        Feed = new ChangeFeed(() => Primaries.All.SelectMany(primary => primary.Ranges.Where(KeyRange.All, true)), time);
    }

    /// <summary>The disk has failed or an invariant is broken. The store has stopped, and its host must leave the cluster.</summary>
    public event Action<Exception>? Failed;

    public HostId Id { get; }

    public TimeProvider Time { get; }

    public StoreSettings Settings { get; }

    public Journal Journal { get; }

    public Replica Replica { get; }

    public LiveHosts Hosts { get; }

    public Copies Copies { get; }

    public Learners Learners { get; }

    public Primaries Primaries { get; }

    public Reconfiguration Reconfiguration { get; }

    public Mover Mover { get; }

    public Surveyor Surveyor { get; }

    public Sweeper Sweeper { get; }

    public ChangeFeed Feed { get; }

    public CancellationToken Stopped { get; }

    public bool IsStopped => Stopped.IsCancellationRequested;

    public bool HasNodes { get; private set; } = true;

    /// <summary>What every operation gets while the host serves nothing.</summary>
    private Verdict? Closed => IsStopped || Hosts.View < 0 ? Verdict.Busy : HasNodes ? null : Verdict.NoNodes;

    public Position Locate(string key) => new(protocol.Locate(key).Point, key);

    /// <summary>
    /// Takes in a view of the membership. The first that lists this host starts the store, and the next that does not stops it.
    /// </summary>
    /// <param name="live">In the same order on every host.</param>
    public void See(long version, HostId[] live)
    {
        if (version <= Hosts.View || IsStopped || (Hosts.View < 0 && !live.Contains(Id)))
        {
            return;
        }

        if (!live.Contains(Id))
        {
            Stop();
            return;
        }

        if (Hosts.View < 0)
        {
            Journal.Load();
        }

        var hasChanged = !live.SequenceEqual(Hosts.Live);
        var endCalls = Hosts.See(version, live);
        if (hasChanged)
        {
            Reconfiguration.FailOver();
            Primaries.Abandon(Primaries.All.Where(primary => !Array.TrueForAll(primary.Group.Members, Hosts.IsLive)));
            CardsChanged();
            endCalls();
        }
    }

    /// <summary>Follows a committed step of the topology on this host.</summary>
    public void Follow(IReadOnlyList<NodeChange> changes)
    {
        // Most nodes that a step touches only get other neighbours.
        var moved = changes.Where(change => !(change.Before?.Ranges() ?? []).SequenceEqual(change.After?.Ranges() ?? [])).ToList();
        var before = moved.SelectMany(change => change.Before?.Ranges() ?? []).ToHashSet();
        var after = moved.SelectMany(change => change.After?.Ranges() ?? []).ToHashSet();
        Surveyor.Want([.. before.Except(after)], isWanted: false);
        Surveyor.Want([.. after.Except(before)], isWanted: true);
    }

    /// <summary>With no nodes, the keys are kept and unavailable.</summary>
    public void Populated(bool hasNodes)
    {
        if (HasNodes != hasNodes)
        {
            HasNodes = hasNodes;
            Surveyor.Reconsider();
        }
    }

    /// <summary>Stops serving at once and for good. It may be called from any thread.</summary>
    public void Stop() => stop.Cancel();

    /// <summary>Stops, and gives the copies' memory back to the budget.</summary>
    public void Dispose()
    {
        Stop();
        Primaries.Abandon(Primaries.All);
        Replica.Unload(KeyRange.All);
    }

    public ValueTask<Answer> Execute(Operation operation) =>
        (IsValid(operation) ? Closed : Verdict.Invalid) is { } verdict ? new(new Answer(verdict)) : Primaries.Execute(operation);

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) => Closed is null && Array.TrueForAll(operations, IsValid)
        ? Primaries.Execute(operations)
        : new(Array.ConvertAll(operations, operation => new Answer(IsValid(operation) ? Closed ?? Verdict.Busy : Verdict.Invalid)));

    public Task<Slice> Scan(KeyRange range, int limit) => ScanPrefix(range, "", limit);

    public Task<Slice> ScanPrefix(KeyRange range, string prefix, int limit) => Closed is { } verdict
        ? Task.FromResult(new Slice(verdict, [], []))
        : Primaries.Scan(range, prefix, Math.Clamp(limit, 1, StoreLimits.MaxPage));

    public Task<Changes> Changes(KeyFilter filter, long? cursor)
    {
        CheckRunning();
        return Feed.Read(filter, cursor);
    }

    public Task<OwnerPage> Owners(Position from)
    {
        CheckRunning();
        return Task.FromResult(Primaries.Owners(from));
    }

    public Task<long?> Replicate(WriteRound round)
    {
        CheckRunning();
        if (!Copies.Accept(round))
        {
            return Task.FromResult<long?>(null);
        }

        var synced = round.Mutations.Length > 0 ? Journal.Sync() : Task.CompletedTask;
        return synced.IsCompletedSuccessfully ? Task.FromResult<long?>(Replica.Room) : Once(synced);

        async Task<long?> Once(Task sync)
        {
            await sync;
            return Replica.Room;
        }
    }

    public async Task<StoreReply> Handle(Sender sender, StoreRequest request)
    {
        CheckRunning();
        if (sender.View > Hosts.View)
        {
            throw new OverlayException(Refusal.Unavailable, $"{Hosts.Self.Name} has not seen version {sender.View} of the membership yet");
        }

        if (!Hosts.IsLive(sender.Host))
        {
            return new Refused(Copies.Clock);
        }

        var answer = Calls.Start(() => Dispatch(sender.Host, request));
        Watch(answer);
        var reply = await answer;
        await Journal.Sync();
        return reply;
    }

    public void CardsChanged()
    {
        Mover.Wake();
        Surveyor.Reconsider();
    }

    /// <summary>Starts work in a turn of its own, so that it never meets a change that is half made.</summary>
    public void Spawn(Func<Task> work) =>
        Watch(Task.Factory.StartNew(work, default, TaskCreationOptions.None, TaskScheduler.Current).Unwrap());

    /// <summary>Stops the store if the work fails.</summary>
    public void Watch(Task work)
    {
        if (!work.IsCompletedSuccessfully)
        {
            work.ContinueWith(
                Fail, default, TaskContinuationOptions.OnlyOnFaulted | TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Current);
        }
    }

    /// <returns>Whether the store is still running.</returns>
    public async ValueTask<bool> Sleep(TimeSpan length)
    {
        await Task.Delay(length, Time, Stopped).Quietly();
        return !IsStopped;
    }

    private static bool IsValid(Operation operation) =>
        operation is { Key.Length: > 0 and <= StoreLimits.MaxKeyBytes, ExpiresAt: >= 0 and <= StoreLimits.LastDeadline }
        && operation.TtlMilliseconds <= StoreLimits.LastDeadline / 2
        && (operation.Key.Length <= StoreLimits.MaxKeyBytes / 3
            || System.Text.Encoding.UTF8.GetByteCount(operation.Key) <= StoreLimits.MaxKeyBytes)
        && operation is { Kind: OperationKind.Get }
            or { Kind: OperationKind.Delete, Id.Number: > 0 }
            or { Kind: OperationKind.Put, Id.Number: > 0, Value.Length: <= StoreLimits.MaxValueBytes };

    private async Task<StoreReply> Dispatch(HostId sender, StoreRequest request) => request switch
    {
        Greet greet => Hosts.Greeted(greet.Card),
        Survey survey => Surveyor.Answer(sender, survey),
        Learn learn => Learners.Begin(learn),
        CompareDigests digests => Admit(digests.Ballot, digests.Ranges)
            ? new Differences(Replica.Compare(digests.Ranges, digests.Digests, digests.Receipts))
            : Reply(false),
        Overwrite overwrite => Reply(Overwrite(overwrite)),
        Prepare prepare => Prepare(prepare),
        Release release => Reply(Release(release)),
        Commit commit => Reply(Commit(commit)),
        Discard discard => Reply(Discard(discard)),
        TakeOver takeOver => Reply(await Reconfiguration.TakeOver(takeOver)),
        Supersede supersede => Reply(Supersede(supersede)),
        _ => throw new InvariantViolation($"the store handles every request that it is sent (it got {request.GetType().Name})"),
    };

    private StoreReply Reply(bool isAccepted) => isAccepted ? new Accepted() : new Refused(Copies.Clock);

    private bool Admit(Ballot ballot, KeyRange[] ranges)
    {
        Learners.Touch(ballot);
        return Copies.Admit(ballot, ranges);
    }

    private bool Overwrite(Overwrite overwrite)
    {
        var isAdmitted = Admit(overwrite.Ballot, overwrite.Ranges);
        if (isAdmitted)
        {
            Replica.Overwrite(overwrite.Ranges, overwrite.Entries, overwrite.Receipts);
        }

        return isAdmitted;
    }

    private StoreReply Prepare(Prepare prepare)
    {
        if (prepare.Ballot.Host != Id && !Copies.Refuses(prepare))
        {
            Primaries.Abandon(Primaries.Touching(prepare.Ranges));
            Mover.Claim(prepare.Ranges, null);
            Surveyor.Departed(prepare.Ranges);
        }

        return Copies.Prepare(prepare);
    }

    private bool Release(Release release)
    {
        var isReleased = Copies.Release(release);
        Primaries.Hint(isReleased ? release.Ranges : [], release.Ballot.Host);
        return isReleased;
    }

    private bool Commit(Commit commit)
    {
        var isCommitted = Copies.Commit(commit);
        Learners.Prune();
        return isCommitted;
    }

    private bool Discard(Discard discard)
    {
        var ranges = Copies.Where(discard.Ranges, copy => copy.Role == Role.Dormant && copy.Promised == discard.Ballot);
        Copies.Drop(ranges);
        return true;
    }

    private bool Supersede(Supersede supersede)
    {
        var older = Copies.Where(supersede.Ranges, copy => copy.Role == Role.Counted && copy.Generation < supersede.Generation);
        Primaries.Abandon(Primaries.Touching(older));
        Copies.StopCounting(older);
        Surveyor.Departed(older);
        return true;
    }

    private void CheckRunning()
    {
        if (Closed == Verdict.Busy)
        {
            throw new OverlayException(Refusal.Unavailable, $"{Hosts.Self.Name} {(IsStopped ? "has stopped serving" : "is starting")}");
        }
    }

    private void Fail(Task work)
    {
        if (!IsStopped)
        {
            Stop();
            Failed?.Invoke(work.Exception!.GetBaseException());
        }
    }
}
