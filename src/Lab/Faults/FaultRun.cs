using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>What one seed did and found.</summary>
/// <param name="Faults">How often each kind of fault struck.</param>
/// <param name="Refusals">How often clients were refused, by cause.</param>
/// <param name="LostKeys">Above zero only if the run evicted more silos than the store promises to survive.</param>
internal sealed record FaultReport(
    int Seed, IReadOnlyList<string> Violations, int Operations, long Steps, int Censuses, long Messages, long MessagesLost, int LostKeys,
    TimeSpan Duration, IReadOnlyDictionary<string, int> Faults, IReadOnlyDictionary<Refusal, int> Refusals);

/// <param name="IsDurable">Whether silos have disks, which fail, fill up and lose power, and come back with them.</param>
/// <param name="HasKeys">False to try the topology alone.</param>
/// <param name="HasNodes">False to try the store alone.</param>
internal sealed record FaultOptions(
    bool IsDurable = false, bool HasKeys = true, bool HasNodes = true, PlantedFault Planted = PlantedFault.None);

/// <summary>
/// One seeded life of a cluster, in virtual time: the product's own hosting, store and client under churn and faults.
/// Afterwards the history must be linearizable, the overlay sound, and the copies restored.
/// </summary>
internal sealed class FaultRun
{
    /// <summary>The share of runs that may evict any number of silos at once. Their keys must be right or lost.</summary>
    private const double RecklessShare = 0.25;

    private readonly SimulatedCluster cluster;
    private readonly World world;
    private readonly Workload workload;
    private readonly ExpiringKeys expiring;
    private readonly CheckedWatch watch;
    private readonly Process[] clients;
    private readonly Action<string> log;
    private readonly List<string> violations = [];
    private readonly Churn churn;
    private readonly bool hasKeys;
    private Nemesis? nemesis;
    private bool isRecoveryForced;
    private int lostKeys;

    private FaultRun(Protocol protocol, int seed, FaultOptions options, Action<string>? transcript)
    {
        cluster = new SimulatedCluster(protocol, seed)
        {
            Copies = (seed & 7) == 7 ? 2 : StoreLimits.DefaultCopies,
            MoveRate = (seed & 8) == 0 ? 40_000 : 600_000,
            IsDurable = options.IsDurable,
            HasNodes = options.HasNodes,
            Planted = options.Planted,
        };
        hasKeys = options.HasKeys && protocol.HasKeySpace;
        (world, workload) = (cluster.World, new Workload(cluster.World, cluster.Space));
        world.ClockSpread = (seed & 16) == 0 ? 1 : 0.001;
        expiring = new ExpiringKeys(cluster, workload);
        watch = new CheckedWatch(world, workload, seed % 3 == 0 ? new(workload.Keys[1], IsPrefix: false) : new("n1", IsPrefix: true));
        clients = [new(world), new(world), new(world), new(world)];
        log = line => transcript?.Invoke($"{world.Now.TotalSeconds,8:0.000}  {line}");
        churn = new Churn(cluster, log);
        cluster.Network.Latency = world.OneOf([0.2, 1, 5, 15]);
        cluster.Network.RefusesConnections = world.Chance(0.5);
        cluster.Failed += NoteFailure;
        cluster.StoreFailed += NoteFailure;
        cluster.StoreChanged += transcript is null ? null : new TableLog(log).Note;
    }

    private bool MayLoseKeys => nemesis!.Overstepped && !cluster.IsDurable;

    /// <summary>Runs one seed. What goes wrong in it is in the report's violations.</summary>
    /// <param name="transcript">Takes a line for each fault, change and failed step.</param>
    public static FaultReport Run(Blueprint blueprint, int seed, Action<string>? transcript = null) =>
        Run(blueprint, seed, new FaultOptions(), transcript);

    internal static FaultReport Run(Blueprint blueprint, int seed, FaultOptions options, Action<string>? transcript = null)
    {
        var run = new FaultRun(blueprint.CreateProtocol(), seed, options, transcript);
        try
        {
            run.cluster.Run(run.Script);
        }
        catch (Exception error)
        {
            run.violations.Add($"the run ended early: {error.Message}");
            run.log(error.ToString());
        }

        var (cluster, history) = (run.cluster, run.workload.History.Observations);
        var totals = cluster.Leader.Driver.Totals;
        var violations = run.violations.Concat(run.workload.Violations).Concat(Linearizability.Check(history));
        return new FaultReport(
            seed, [.. violations.Distinct().Take(Invariants.MaxViolations)],
            history.Count, totals.Steps, totals.Censuses, cluster.Network.Messages, cluster.Network.Lost, run.lostKeys, cluster.World.Now,
            run.nemesis?.Faults ?? [], run.workload.Refusals);
    }

    private async Task Script()
    {
        await cluster.Found(2 + world.Random.Next(5), machines: 1 + world.Random.Next(4));
        await (cluster.HasNodes ? churn.Found() : Task.CompletedTask);
        var inspector = cluster.Connect(cluster.Operator);
        await (hasKeys ? Task.WhenAll(workload.Fill(inspector), ExpiringKeys.Begin(inspector)) : Task.CompletedTask);
        await cluster.Rest();
        log($"{cluster.Members.Count} silos, {cluster.Copies} copies, {churn.Count} nodes");

        nemesis = new Nemesis(cluster, clients, world.Chance(RecklessShare), log);
        List<Task> load = cluster.HasNodes ? [churn.Run(() => workload.IsOver)] : [];
        if (hasKeys)
        {
            load.AddRange([.. clients.Select(Serve), Probe(inspector, workload.ProbeKey), CheckCuts()]);
        }

        await nemesis.Run(strikes: 3 + world.Random.Next(6));
        violations.AddRange(nemesis.Violations);
        await cluster.Operator.Sleep(world.Between(0, 1000));
        workload.IsOver = true;
        await Task.WhenAll(load);

        // Delayed messages land, and evicted silos find out.
        await cluster.Operator.Sleep(TimeSpan.FromSeconds(10));
        await (cluster.HasNodes ? InspectNodes() : cluster.Rest());
        if (hasKeys)
        {
            await InspectKeys(inspector);
            if (cluster is { IsDurable: true, HasNodes: false, Members.Count: > 1 } && world.Chance(0.3))
            {
                isRecoveryForced = true;
                violations.AddRange(await new ForcedRecovery(cluster, workload.Keys, log).Run());
            }
        }
    }

    private async Task InspectNodes()
    {
        await churn.JoinLast();
        await cluster.Rest();
        OverlayView view = null!;
        await cluster.Command(async driver => view = await driver.View(thorough: true));
        violations.AddRange(Invariants.Check(cluster.Protocol, view));
        violations.AddRange(churn.Check(view, recordsMayBeLost: MayLoseKeys));
    }

    private Task CheckCuts() => new CheckedCuts(cluster, workload).Run();

    // One client only reads, so that it stays with an owner that can no longer write. One gives up early, which leaves writes in doubt.
    private Task Serve(Process process, int index) => process.Start(() =>
    {
        var options = new StoreClientOptions { Deadline = TimeSpan.FromSeconds(index == 2 ? 0.3 : 15) };
        var client = cluster.Connect(process, options);
        _ = index == 1 ? watch.Run(client, process) : null;
        return Task.WhenAll(
            Enumerable.Range(0, index == 3 ? 1 : 3).Select(_ => workload.Call(client, process, readShare: index == 0 ? 1 : 0.3))
                .Append(index == 1 ? expiring.Run(client, process) : Task.CompletedTask));
    });

    private async Task InspectKeys(StoreClient client)
    {
        await expiring.Conclude(client);
        await cluster.Operator.Sleep(TimeSpan.FromSeconds(2));
        var status = await client.Status();
        await AuditCopies(status);
        if (!MayLoseKeys && (status.LostRanges.Length > 0 || workload.Refusals.ContainsKey(Refusal.Lost)))
        {
            violations.Add("keys were lost, though fewer silos than there are copies were evicted before a repair ended");
        }

        var lost = workload.Keys.Where(key => status.LostRanges.Any(range => range.Contains(Position.Hashed(key)))).ToList();
        await Task.WhenAll(workload.Keys.Except(lost).Select(key => workload.History.Get(key, () => client.Get(key))));
        lostKeys = lost.Count;
        if (status.LostRanges.Length > 0)
        {
            await Recover(client, lost);
            await cluster.Rest();
            await AuditCopies(await client.Status());
        }
        else if (await client.ScanAll(KeyRange.All).CountAsync() != status.Keys)
        {
            violations.Add($"a scan does not find the {status.Keys} keys that the status counts");
        }
        else
        {
            await watch.Conclude(client);
        }
    }

    /// <summary>The lease clock is written to the records five times a second, and a round in flight has room reserved.</summary>
    private async Task AuditCopies(StoreStatus status)
    {
        for (var looks = 0; looks < 200 && cluster.Spaces.Any(space => space.Store.Reserved != 0); looks++)
        {
            await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(5));
        }

        violations.AddRange(Audit.Copies(cluster, status));
    }

    private async Task Recover(StoreClient client, List<string> lost)
    {
        foreach (var key in lost)
        {
            var read = client.Get(key).AsTask();
            await read.Quietly();
            if (read.Exception?.InnerException is not OverlayException { Refusal: Refusal.Lost })
            {
                violations.Add($"key '{key}' lies in a lost range, and does not say so");
            }
        }

        await client.AcceptLoss();
        foreach (var key in lost)
        {
            var highest = workload.History.Observations.Where(seen => seen.Key == key).Max(seen => seen.Version);
            if (await client.Put(key, [], ifVersion: 0) is not { Applied: true } result || result.Version <= highest)
            {
                violations.Add($"key '{key}' does not start afresh, above version {highest}, once its loss is accepted");
            }
        }
    }

    private void NoteFailure(SimulatedSilo silo, Exception error)
    {
        log($"{silo.Info.Name} leaves: {(error is InvariantViolation ? error : error.Message)}");
        var isTwin = cluster.Silos.Any(other => other.Disk is { } disk && disk != silo.Disk && disk.Id == silo.Disk!.Id);
        var isFair = error is Protocols.Disk.DiskFailure
            || (error is Expulsion { SetsAside: var aside } && (aside ? isRecoveryForced : isTwin));
        if (!isFair)
        {
            violations.Add($"the store on {silo.Info.Name} failed with {error.GetType().Name}: {error.Message}");
        }
    }

    /// <summary>Raises a key's version again and again, and checks the store's invariant for it between any two of its writes.</summary>
    private async Task Probe(StoreClient client, string key)
    {
        for (var acknowledged = 0L; !workload.IsOver; await cluster.Operator.Sleep(world.Between(0, 60)))
        {
            var put = workload.Put(client, key, null, large: false);
            do
            {
                await put.Within(TimeSpan.FromMilliseconds(20), cluster.Operator.Time);
                acknowledged = put.IsCompletedSuccessfully ? put.Result : acknowledged;
                violations.AddRange(MayLoseKeys ? [] : Audit.InSync(cluster, cluster.Space.Locate(key), acknowledged));
            }
            while (!put.IsCompleted);
        }
    }

    // A retry would hide a fault in the code as well as it hides one in the network.
    private void NoteFailure(Exception error)
    {
        log($"a step or a fence failed: {error.Message}");
        if (error is not (TimeoutException or IOException or OverlayException { Refusal: Refusal.Unavailable })
            || error.Message.Contains("Exception:", StringComparison.Ordinal))
        {
            log(error.ToString());
            violations.Add($"a step failed with {error.GetType().Name}: {error.Message.Split('\n')[0]}");
        }
    }
}
