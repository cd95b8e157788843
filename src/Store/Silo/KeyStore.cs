namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One silo's store. It is told who lives, and does the rest by itself: <see cref="Store.Leader"/> and <see cref="Store.Acceptor"/> agree
/// on the table, and each <see cref="Partition"/> follows it. This class hands each call to the part that it concerns.
/// It runs on one thread at a time, and takes other calls while it waits.
/// </summary>
internal sealed class KeyStore : IStorePeer, IDisposable
{
    private readonly CancellationTokenSource stop = new();
    private readonly Dictionary<long, KeySpace> spaces = [];
    private readonly HashSet<long> savedSpaces = [];
    private readonly BackgroundLoop nudger;
    private CancellationTokenSource viewLife;

    /// <param name="peers">Reaches the store of another silo.</param>
    public KeyStore(StoreSettings settings, Func<HostId, IStorePeer> peers, TimeProvider time, Random random)
    {
        (Settings, Time, Random, Stopped) = (settings, time, random, stop.Token);
        viewLife = CancellationTokenSource.CreateLinkedTokenSource(Stopped);
        Clock = new SteadyClock(time);
        Journal = new Journal(this, settings.Disk);
        Links = new Links(this, peers);
        Turn = new Turn(this);
        Acceptor = new Acceptor(this);
        Leader = new Leader(this);
        Sign = new Sign(this);
        Draft = new Draft(Clock);
        Sweeper = new Sweeper(this);
        Cuts = new Cuts(this);
        Departure = new Departure(this);
        Importer = new Importer(this);
        nudger = new BackgroundLoop(this);
    }

    /// <summary>
    /// The disk has failed, an invariant is broken or the silo is expelled. The store has stopped, and the silo must leave.
    /// </summary>
    public event Action<Exception>? Failed;

    /// <summary>A table is committed, or the store has come to a standstill.</summary>
    public event Action? Changed;

    public StoreSettings Settings { get; }

    public HostId Id => Settings.Host;

    public TimeProvider Time { get; }

    public Random Random { get; }

    public SteadyClock Clock { get; }

    public Journal Journal { get; }

    public Links Links { get; }

    public Turn Turn { get; }

    public Acceptor Acceptor { get; }

    public Leader Leader { get; }

    public Sign Sign { get; }

    public Draft Draft { get; }

    public Sweeper Sweeper { get; }

    public Cuts Cuts { get; }

    public Departure Departure { get; }

    public Importer Importer { get; }

    public View View { get; private set; } = View.Empty;

    public CancellationToken ViewEnded => viewLife.Token;

    public CancellationToken Stopped { get; }

    public bool IsStopped => Stopped.IsCancellationRequested;

    public IEnumerable<Partition> Partitions => spaces.Values.SelectMany(space => space.Partitions);

    public Room Room => Journal.IsFull ? new Room(Room.NoDiskSpace, Room.NoDiskSpace) : Settings.Budget.Room;

    /// <summary>The room that the rounds in flight will take.</summary>
    public long Reserved { get; set; }

    /// <summary>Reads the disk. It comes before any other call, and may run on any thread.</summary>
    public void Load()
    {
        var (promised, table) = Journal.LoadTable();
        Acceptor.Load(promised, table);
        Links.MayHaveGranted = table is not null;
        savedSpaces.UnionWith(Journal.SavedSpaces());
        foreach (var space in table?.Spaces ?? [])
        {
            Open(space).Load(space);
        }
    }

    /// <summary>
    /// Takes in a view of the membership. The first that lists this silo starts the store, and the next that does not stops it.
    /// </summary>
    public void See(View view)
    {
        if (view.Version <= View.Version || view.HasSameHosts(View) || IsStopped || (!view.Has(Id) && !View.Has(Id)))
        {
            return;
        }

        if (!view.Has(Id))
        {
            Stop();
            return;
        }

        using var ended = viewLife;
        (View, viewLife) = (view, CancellationTokenSource.CreateLinkedTokenSource(Stopped));
        Links.Prune();
        Leader.Wake();
        ended.Cancel();
    }

    /// <exception cref="OverlayException">The space has been dropped, or this silo cannot tell yet.</exception>
    public KeySpace Space(long id) => spaces.GetValueOrDefault(id) ?? throw Missing(id);

    public KeySpace? Find(long space) => spaces.GetValueOrDefault(space);

    /// <summary>Stops serving at once and for good. It may be called from any thread.</summary>
    public void Stop() => stop.Cancel();

    /// <summary>Stops, and gives the copies' memory back to the budget.</summary>
    public void Dispose()
    {
        Stop();
        spaces.Values.ToList().ForEach(space => space.Close());
        spaces.Clear();
        Turn.End();
    }

    public Task<Replicated> Replicate(Replication replication)
    {
        CheckRunning();
        var isGranted = Acceptor.Table?.SeatOf(replication.Sender) is not null;
        if (isGranted)
        {
            Links[replication.Sender].Granted = Time.GetTimestamp();
        }

        var reply = Receive(replication, isGranted);
        Watch(reply);
        return reply;
    }

    public async Task<StoreReply> Handle(HostId sender, StoreRequest request)
    {
        CheckRunning();
        if (request is Amendment amendment)
        {
            return await Leader.Submit(amendment);
        }

        var reply = Calls.Start(() => Task.FromResult(Dispatch(sender, request)));
        Watch(reply);
        Turn.End();
        await Journal.Sync();
        return await reply;
    }

    /// <summary>A client's request that concerns no one space.</summary>
    public async Task<StoreReply> Ask(StoreRequest request)
    {
        CheckRunning();
        if (request is not Amendment)
        {
            return await Cuts.Handle(request);
        }

        var call = await Links.Call(View.Leader!.Value, request, Calls.Patience(3));
        return call.IsCompleted ? await call : throw new OverlayException(Refusal.OutcomeUnknown, "the store's leader has not answered");
    }

    /// <summary>Has the leader look at this silo's report again. A new leader does that anyway.</summary>
    public void Nudge() => nudger.Start(async () =>
    {
        for (var failures = 0; View.Leader is { } leader && await Links.Ask(leader, new Nudge()) is null; failures++)
        {
            if (!await Sleep(Calls.Pause(failures)))
            {
                return;
            }
        }
    });

    public void Accept(PartitionTable table)
    {
        foreach (var space in table.Spaces)
        {
            (spaces.GetValueOrDefault(space.Id) ?? Open(space)).Accept(table, space);
        }

        foreach (var dropped in spaces.Values.Where(space => table.Find(space.Info.Id) is null))
        {
            dropped.Suspend(table);
        }
    }

    public void Commit(PartitionTable table)
    {
        foreach (var id in savedSpaces.Where(id => table.Find(id) is null).ToList())
        {
            spaces.Remove(id, out var dropped);
            dropped?.Close();
            savedSpaces.Remove(id);
            Journal.DeleteSpace(id);
        }

        spaces.Values.ToList().ForEach(space => space.Commit(table));
        Links.Prune();
        Sweeper.Start();
        Importer.Commit(table);
        Changed?.Invoke();
    }

    public void StandStill()
    {
        Partitions.ToList().ForEach(partition => partition.Primary?.TurnAway());
        Changed?.Invoke();
    }

    /// <summary>Starts work in a turn of its own, so that it never meets a change that is half made.</summary>
    public void Spawn(Func<Task> work) =>
        Watch(Task.Factory.StartNew(work, default, TaskCreationOptions.None, TaskScheduler.Current).Unwrap());

    public Task NextTurn() => Task.Factory.StartNew(static () => { }, Stopped, TaskCreationOptions.None, TaskScheduler.Current);

    /// <summary>Stops the store if the work fails.</summary>
    public void Watch(Task work)
    {
        if (!work.IsCompletedSuccessfully)
        {
            work.ContinueWith(
                failed => Fail(failed.Exception!.GetBaseException()),
                default,
                TaskContinuationOptions.OnlyOnFaulted | TaskContinuationOptions.ExecuteSynchronously,
                TaskScheduler.Current);
        }
    }

    /// <returns>Whether the store is still running.</returns>
    public async ValueTask<bool> Sleep(TimeSpan length)
    {
        await Task.Delay(length, Time, Stopped).Quietly();
        return !IsStopped;
    }

    public void CheckRunning()
    {
        if (IsStopped || View.Version < 0)
        {
            throw new OverlayException(
                Refusal.Unavailable, $"{Settings.Identity.Name} {(IsStopped ? "has stopped serving" : "is starting")}");
        }
    }

    public void Fail(Exception error)
    {
        if (!IsStopped)
        {
            Stop();
            Failed?.Invoke(error);
        }
    }

    private KeySpace Open(Space space)
    {
        var opened = spaces[space.Id] = new KeySpace(this, space.Info, space.Placements.Length);
        if (savedSpaces.Add(space.Id))
        {
            Journal.SaveSpace(space.Id);
        }
        else
        {
            Journal.Load(opened);
        }

        return opened;
    }

    private OverlayException Missing(long space) => Acceptor is { Committed: not null, Standstill: null }
        && Acceptor.Table!.Find(space) is null
        && !Importer.IsAheadOf(Acceptor.Table)
        ? StoreLimits.Dropped()
        : new OverlayException(Refusal.Unavailable, $"the store {Acceptor.Standstill?.Reason ?? "is starting"}");

    private async Task<Replicated> Receive(Replication replication, bool isGranted)
    {
        List<int>? refused = null;
        for (var i = 0; i < replication.Rounds.Length; i++)
        {
            if (PartitionOf(replication.Rounds[i].Partition)?.Receive(replication.Sender, replication.Rounds[i]) != true)
            {
                (refused ??= []).Add(i);
            }
        }

        if (replication.Rounds.Length > 0)
        {
            await Journal.Sync();
        }

        return new Replicated(isGranted, Room, refused?.ToArray());
    }

    private Partition? PartitionOf(PartitionId id) => spaces.GetValueOrDefault(id.Space)?.Partitions[id.Index];

    private StoreReply Dispatch(HostId sender, StoreRequest request)
    {
        switch (request)
        {
            case Prepare prepare:
                return Acceptor.Handle(prepare);
            case Accept accept:
                return Acceptor.Handle(accept);
            case Standstill standstill:
                return Acceptor.Handle(standstill);
            case Install install:
                return Install(Links[sender], install);
            case Import import:
                return Importer.Handle(import);
            case Store.Nudge:
                Leader.Wake();
                return new Accepted();
            case Expel expel when sender == View.Leader:
                Fail(new Expulsion(expel.Reason, expel.SetsAside));
                return new Accepted();
            case Expel:
                return new Refused(default);
            default:
                throw Invariant.Unknown(this, request);
        }
    }

    /// <summary>Each is applied once. The end of a snapshot that came again would undo the rounds that have followed it.</summary>
    private StoreReply Install(Link link, Install install)
    {
        if (install.Sequence > link.LastInstall.Sequence)
        {
            var replies =
                Array.ConvertAll(install.Pieces, piece => PartitionOf(piece.Partition)?.Receive(link.Host, piece) ?? new Refused(default));
            link.LastInstall = (install.Sequence, new Installed(replies));
        }

        return install.Sequence == link.LastInstall.Sequence ? link.LastInstall.Reply! : new Refused(default);
    }
}
