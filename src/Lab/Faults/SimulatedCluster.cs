using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Silos, clients and a membership table in one <see cref="World"/>. As in Orleans, each silo hears of a new view in its own time.
/// </summary>
internal sealed class SimulatedCluster
{
    private readonly List<SimulatedSilo> silos = [];
    private readonly List<SimulatedSilo> members = [];

    public SimulatedCluster(Protocol protocol, int seed)
    {
        (Protocol, World) = (protocol, new World(seed));
        (Network, Operator) = (new FaultyNetwork(World), new Process(World));
    }

    /// <summary>A step or a fence failed, for whatever reason.</summary>
    public event Action<Exception>? Failed;

    public event Action<StepReport>? StepEnded;

    /// <summary>A store has stopped by itself, and its silo has left.</summary>
    public event Action<SimulatedSilo, Exception>? StoreFailed;

    /// <summary>A silo has learnt of a committed table, or of a standstill.</summary>
    public event Action<SimulatedSilo>? StoreChanged;

    public static SpaceInfo RecordSpace { get; } = new(2, RecordLog.SpaceName, SpaceKind.Records, StoreLimits.DefaultCopies);

    public IRecordCodec Codec { get; } = new NumberingCodec();

    public Protocol Protocol { get; }

    public World World { get; }

    public FaultyNetwork Network { get; }

    /// <summary>Runs the script, and never fails or pauses.</summary>
    public Process Operator { get; }

    public int Copies { get; init; } = StoreLimits.DefaultCopies;

    public long MemoryBudget { get; init; } = long.MaxValue;

    /// <summary>In bytes a second.</summary>
    public long MoveRate { get; init; } = Protocols.Store.MoveRate.DefaultMiB << 20;

    /// <summary>Whether each silo has a disk.</summary>
    public bool IsDurable { get; init; }

    /// <summary>Whether the silos run the topology, beside the store.</summary>
    public bool HasNodes { get; init; } = true;

    public bool IsCache { get; init; }

    public int Partitions { get; init; } = 8;

    /// <summary>The overlay's keys.</summary>
    public SpaceInfo Space => field ??= new SpaceInfo(1, "default", IsCache ? SpaceKind.Cache : Protocol.SpaceKind, Copies);

    /// <summary>Whether the membership table does not answer the silos.</summary>
    public bool IsMembershipDown { get; set; }

    public PlantedFault Planted { get; init; }

    public long Version { get; private set; }

    /// <summary>The silos in the table, oldest first. Some may be dead, and not yet found out.</summary>
    public IReadOnlyList<SimulatedSilo> Members => members;

    public IReadOnlyList<SimulatedSilo> Silos => silos;

    public SimulatedSilo Leader => members.Find(silo => !silo.IsStopping) ?? members.FirstOrDefault() ?? silos[^1];

    /// <summary>The layout of the latest view, once the overlay is whole in it.</summary>
    public Layout? Repaired => Leader.Driver.Layout is { } layout && layout.Epoch.Membership == Version ? layout : null;

    /// <summary>The latest table that any silo has known to be committed.</summary>
    public PartitionTable? Table => silos.Select(silo => silo.Store.Acceptor.Committed).MaxBy(table => table?.Version.Rank);

    /// <summary>Whether every partition has as many in-sync copies as the members allow, as a new silo's readiness requires.</summary>
    public bool HasAllCopies => members.Count > 0
        && members.TrueForAll(silo => !silo.Process.IsDead && silo.Store.Acceptor.Standstill is null)
        && Table is { } table && Health.IsCurrent(table, View) && Health.Restoring(table) is null;

    /// <summary>The store's status at this instant.</summary>
    public StoreStatus Store =>
        StoreStatus.Of(members.Count, [.. Running.Where(CanReport).Select(store => SpaceReport.Of(store, Space.Id))]);

    /// <summary>The overlay's keys on each silo that is running.</summary>
    public IEnumerable<KeySpace> Spaces => Running.Select(store => store.Find(Space.Id)).OfType<KeySpace>();

    private IEnumerable<KeyStore> Running =>
        members.Where(silo => silo is { Process.IsDead: false, Store: { IsStopped: false, View.Version: >= 0 } })
            .Select(silo => silo.Store);

    private View View => new(
        Version,
        [.. members.Where(silo => !silo.IsStopping).Select(silo => silo.Id)],
        [.. members.Where(silo => silo.IsStopping).Select(silo => silo.Id)]);

    public bool IsAtRest =>
        (!HasNodes || (Repaired is not null && !Leader.Driver.IsMoving && !Leader.Driver.IsRebuilding)) && Store.Settled;

    public SimulatedSilo this[HostId id] => silos[(int)id.Value - 1];

    public void Run(Func<Task> script) => World.Run(Operator, script, limit: TimeSpan.FromMinutes(HasNodes ? 20 : 4));

    /// <summary>Starts the first silos, and returns when their overlay exists.</summary>
    public async Task Found(int count, int machines = 1)
    {
        for (var i = 0; i < count; i++)
        {
            Add($"machine-{i % machines}");
        }

        await Connect(Operator).Amend(new CreateSpace(Space), default);
        await (HasNodes ? Command(driver => driver.Ready()) : Task.CompletedTask);
    }

    public SimulatedSilo Add(string machine = "machine-0") => Start($"silo-{silos.Count + 1}", machine, IsDurable ? new(World) : null);

    /// <summary>Ends a silo's process, and starts another with its name, at a new address.</summary>
    /// <param name="disk">What it finds in its folder's place; its own disk if null.</param>
    public SimulatedSilo Restart(SimulatedSilo silo, SimulatedDisk? disk = null)
    {
        silo.Process.IsDead = true;
        return Start(silo.Info.Name, silo.Info.Machine, disk ?? silo.Disk);
    }

    public SimulatedSilo Start(string name, string machine, SimulatedDisk? disk)
    {
        var silo = new SimulatedSilo(this, new HostInfo(new HostId((uint)silos.Count + 1), name, machine), disk);
        silo.Driver.Failed += error => Failed?.Invoke(error);
        silo.Driver.StepEnded += step => StepEnded?.Invoke(step);
        silo.Store.Failed += error => Leave(silo, error);
        silo.Store.Changed += () => StoreChanged?.Invoke(silo);
        silos.Add(silo);
        members.Add(silo);
        Publish();
        return silo;
    }

    public Task<T> ReadMembership<T>(Process from, Func<T> read) =>
        IsMembershipDown
            ? new TaskCompletionSource<T>().Task
            : Network.Call(from, Operator, nameof(Members), () => Task.FromResult(read()));

    public SiloIdentity[] FormerSilos() =>
        [.. silos.Except(members).Where(silo => silo.Store.Acceptor.Table is not null).Select(silo => silo.Store.Settings.Identity)];

    /// <summary>Declares a silo dead, whether it is or not.</summary>
    public void Evict(SimulatedSilo silo)
    {
        if (members.Remove(silo))
        {
            Publish();
        }
    }

    /// <summary>Moves a silo's nodes and copies away, and stops it. It ends early if the silo dies.</summary>
    /// <param name="whileStopping">What its grains do as they are deactivated.</param>
    public async Task Drain(SimulatedSilo silo, Func<Task>? whileStopping = null)
    {
        silo.Info = silo.Info with { Draining = true };

        // A leader that has not heard of a newcomer may find every silo draining, and then it moves nothing.
        for (var drained = !HasNodes; !drained && !silo.Process.IsDead;)
        {
            await Command(async driver => drained = await driver.Drain(silo.Info));
            drained |= members.TrueForAll(member => member.Info.Draining);
        }

        await On(silo, store => store.Departure.Begin(default, default));
        if (!silo.Process.IsDead)
        {
            silo.IsStopping = true;
            Publish();
            await (whileStopping?.Invoke() ?? Operator.Sleep(World.Between(0, 300)));
        }

        await On(silo, store => store.Departure.Finish(default));
        if (!silo.Process.IsDead)
        {
            silo.Process.IsDead = true;
            Evict(silo);
        }
    }

    public Task Apply(params Change[] changes) => Apply(changes, World.Random.NextInt64(1, long.MaxValue));

    /// <summary>Its nodes may die before it arrives, so even its first try passes over what is moot.</summary>
    public Task Apply(Change[] changes, long request) => Command(driver => driver.Apply(changes, request, isRetry: true));

    /// <summary>Asks whichever silo leads, again and again until one has answered.</summary>
    public async Task Command(Func<OverlayDriver, Task> command)
    {
        while (true)
        {
            var leader = Leader;
            var call = leader.Process.Start(() => command(leader.Driver));
            while (!call.IsCompleted && leader == Leader)
            {
                await call.Within(TimeSpan.FromMilliseconds(100), Operator.Time);
            }

            if (call.IsCompletedSuccessfully
                || call.Exception?.InnerException
                    is not (null or OverlayException { Refusal: Refusal.Unavailable or Refusal.OutcomeUnknown }))
            {
                await call;
                return;
            }

            await Operator.Sleep(TimeSpan.FromMilliseconds(50));
        }
    }

    /// <summary>Returns once the latest view's healing, the moves of nodes and keys, and any rebuild are over.</summary>
    public async Task Rest()
    {
        while (!IsAtRest)
        {
            await Operator.Sleep(TimeSpan.FromMilliseconds(20));
        }
    }

    public StoreClient Connect(Process process, StoreClientOptions? options = null) => Connect(process, Space, silo => silo.Keys, options);

    public StoreClient Connect(
        Process process, SpaceInfo space, Func<SimulatedSilo, IKeyServer> server, StoreClientOptions? options = null)
    {
        var servers = Reach(process, server);
        return new StoreClient(
            space,
            (host, _) => servers(host),
            () => Network.Call(process, Operator, nameof(Members), () => Task.FromResult<IReadOnlyList<HostId>>([.. View.Hosts])),
            process.Time,
            World.Fork(),
            (options ?? new()) with { Scheduler = process });
    }

    public Func<HostId, T> Reach<T>(Process from, Func<SimulatedSilo, T> part)
        where T : class
    {
        var proxies = new Dictionary<HostId, T>();
        return id => proxies.GetValueOrDefault(id) ?? (proxies[id] = Remote.To(part(this[id]), Network, from, this[id].Process));
    }

    private bool CanReport(KeyStore store) => store.Find(Space.Id) is not null || store.Acceptor.Standstill is not null;

    private void Leave(SimulatedSilo silo, Exception cause)
    {
        silo.Process.IsDead = true;
        _ = Operator.Start(() =>
        {
            StoreFailed?.Invoke(silo, cause);
            Evict(silo);
            return Task.CompletedTask;
        });
    }

    /// <summary>Has a silo's store do something, and waits until that has ended or the silo has.</summary>
    private async Task On(SimulatedSilo silo, Func<KeyStore, Task> work)
    {
        for (var call = silo.Process.Start(() => work(silo.Store)); !call.IsCompleted && !silo.Process.IsDead;)
        {
            await call.Within(TimeSpan.FromMilliseconds(100), Operator.Time);
        }
    }

    private void Publish()
    {
        Version++;
        foreach (var silo in silos.Where(silo => !silo.Process.IsDead))
        {
            Tell(silo);
        }
    }

    // An evicted silo is the last to know, because nobody gossips to it.
    private void Tell(SimulatedSilo silo) => World.After(World.Between(0, members.Contains(silo) ? 100 : 3000), silo.Process, () =>
    {
        if (silo.Process.Side != 0)
        {
            Tell(silo);
            return;
        }

        var view = View;
        Task.Factory.StartNew(() => silo.See(view), default, TaskCreationOptions.None, silo.Process);
    });
}
