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

    /// <summary>A store has stopped by itself.</summary>
    public event Action<SimulatedSilo, Exception>? StoreFailed;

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

    /// <summary>Whether the silos run the store, beside the topology.</summary>
    public bool HasKeys { get; init; } = true;

    public bool IsFounded { get; private set; }

    public PlantedFault Planted { get; init; }

    public long Version { get; private set; }

    /// <summary>The silos in the table, oldest first. Some may be dead, and not yet found out.</summary>
    public IReadOnlyList<SimulatedSilo> Members => members;

    public IReadOnlyList<SimulatedSilo> Silos => silos;

    public SimulatedSilo Leader => members[0];

    /// <summary>The layout of the latest view, once the overlay is whole in it.</summary>
    public Layout? Repaired => Leader.Driver.Layout is { } layout && layout.Epoch.Membership == Version ? layout : null;

    /// <summary>Whether every range has as many counted copies as the members allow, as a new silo's readiness requires.</summary>
    public bool HasAllCopies => !HasKeys || StoreStatus.HasAllCopies([.. members.Select(silo => silo.Id)], Reports());

    /// <summary>The store's status at this instant.</summary>
    public StoreStatus Store => StoreStatus.Of([.. members.Select(silo => silo.Id)], Reports());

    public SimulatedSilo this[HostId id] => silos[(int)id.Value - 1];

    public void Run(Func<Task> script) => World.Run(Operator, script, limit: TimeSpan.FromMinutes(20));

    /// <summary>Starts the first silos, and returns when their overlay exists.</summary>
    public async Task Found(int count, int machines = 1)
    {
        for (var i = 0; i < count; i++)
        {
            Add($"machine-{i % machines}");
        }

        await Command(driver => driver.Ready());
        await Until(Leader, store => store.Found());
        IsFounded = true;
    }

    public SimulatedSilo Add(string machine = "machine-0") => Start($"silo-{silos.Count + 1}", machine, IsDurable ? new(World) : null);

    /// <summary>Ends a silo's process, and starts another with its name and its disk, at a new address.</summary>
    public SimulatedSilo Restart(SimulatedSilo silo)
    {
        (silo.Process.IsDead, silo.Disk!.FailsNextSync) = (true, false);
        return Start(silo.Info.Name, silo.Info.Machine, silo.Disk);
    }

    /// <summary>Declares a silo dead, whether it is or not.</summary>
    public void Evict(SimulatedSilo silo)
    {
        if (members.Remove(silo))
        {
            Publish();
        }
    }

    /// <summary>Moves a silo's nodes and copies away, and stops it. It ends early if the silo dies.</summary>
    public async Task Drain(SimulatedSilo silo)
    {
        silo.Info = silo.Info with { Draining = true };

        // A leader that has not heard of a newcomer may find every silo draining, and then it moves nothing.
        for (var drained = false; !drained && !silo.Process.IsDead;)
        {
            await Command(async driver => drained = await driver.Drain(silo.Info));
        }

        await Until(silo, async store => store.Hosts.View == Version && await store.Drain());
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
        while (Repaired is null || Leader.Driver.IsMoving || Leader.Driver.IsRebuilding || (HasKeys && !Store.Settled))
        {
            await Operator.Sleep(TimeSpan.FromMilliseconds(20));
        }
    }

    /// <param name="alongLinks">Whether each attempt starts with a lookup from a random node.</param>
    public StoreClient Connect(Process process, bool alongLinks = false, StoreClientOptions? options = null)
    {
        var (overlays, stores) =
            (Reach<IOverlayHost>(process, silo => silo.Overlay), Reach<IKeyServer>(process, silo => silo.Store));
        return new StoreClient(
            Protocol, stores, () => Network.Call(process, Operator, nameof(Members), ReadTable),
            process.Time, World.Fork(), (options ?? new()) with { Scheduler = process, Route = alongLinks ? Route : null });

        Task<IReadOnlyList<HostId>> ReadTable() => Task.FromResult<IReadOnlyList<HostId>>([.. members.Select(silo => silo.Id)]);

        async Task<Answer> Route(Operation operation)
        {
            var tally = await overlays(World.OneOf(members).Id).Ask(NodeId.None, new Lookup(Protocol.Locate(operation.Key)));
            return tally.Traffic.Outcomes is [Arrived arrived]
                ? await stores(arrived.Owner.Id.Host).Execute(operation)
                : new Answer(Verdict.Busy);
        }
    }

    public Func<HostId, T> Reach<T>(Process from, Func<SimulatedSilo, T> part)
        where T : class
    {
        var proxies = new Dictionary<HostId, T>();
        return id => proxies.GetValueOrDefault(id) ?? (proxies[id] = Remote.To(part(this[id]), Network, from, this[id].Process));
    }

    private SimulatedSilo Start(string name, string machine, SimulatedDisk? disk)
    {
        var silo = new SimulatedSilo(this, new HostInfo(new HostId((uint)silos.Count + 1), name, machine), disk);
        silo.Driver.Failed += error => Failed?.Invoke(error);
        silo.Driver.StepEnded += step => StepEnded?.Invoke(step);
        silo.Store.Failed += error => StoreFailed?.Invoke(silo, error);
        silos.Add(silo);
        members.Add(silo);
        Publish();
        return silo;
    }

    private HostStatus[] Reports() => [.. members.Where(silo => !silo.Process.IsDead).Select(silo => silo.Store.Report())];

    /// <summary>Asks a silo's store again and again, until it says yes or the silo is dead.</summary>
    private async Task Until(SimulatedSilo silo, Func<KeyStore, Task<bool>> ask)
    {
        for (var isDone = !HasKeys; !isDone && !silo.Process.IsDead; await Operator.Sleep(TimeSpan.FromMilliseconds(20)))
        {
            var call = silo.Process.Start(async () => isDone = silo.Store.Hosts.View >= 0 && await ask(silo.Store));
            while (!call.IsCompleted && !silo.Process.IsDead)
            {
                await call.Within(TimeSpan.FromMilliseconds(100), Operator.Time);
            }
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

        var (version, view) = (Version, members.Select(member => member.Id).ToArray());
        Task.Factory.StartNew(() => silo.See(version, view), default, TaskCreationOptions.None, silo.Process);
    });
}
