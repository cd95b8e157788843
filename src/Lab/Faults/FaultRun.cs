using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>What one seed did and found.</summary>
/// <param name="Faults">How often each kind of fault struck.</param>
/// <param name="Refusals">How often clients were refused, by cause.</param>
/// <param name="LostKeys">Above zero only if the run evicted more silos than the store promises to survive.</param>
public sealed record FaultReport(
    int Seed, IReadOnlyList<string> Violations, int Operations, long Steps, int Censuses, long Messages, long MessagesLost, int LostKeys,
    TimeSpan Duration, IReadOnlyDictionary<string, int> Faults, IReadOnlyDictionary<Refusal, int> Refusals);

/// <param name="IsDurable">Whether silos have disks, which fail, fill up and lose power, and come back with them.</param>
/// <param name="HasKeys">False to try the topology alone.</param>
internal sealed record FaultOptions(bool IsDurable = false, bool HasKeys = true, PlantedFault Planted = PlantedFault.None);

/// <summary>
/// One seeded life of a cluster, in virtual time: the product's own hosting, store and client under churn and faults.
/// Afterwards the history must be linearizable, the overlay sound, and the copies restored.
/// </summary>
public sealed class FaultRun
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
    private Nemesis? nemesis;
    private int lostKeys;

    private FaultRun(Protocol protocol, int seed, FaultOptions options, Action<string>? transcript)
    {
        cluster = new SimulatedCluster(protocol, seed)
        {
            Copies = (seed & 7) == 7 ? 2 : StoreLimits.DefaultCopies,
            MoveRate = (seed & 8) == 0 ? 40_000 : 600_000,
            IsDurable = options.IsDurable,
            HasKeys = options.HasKeys && protocol.HasKeySpace,
            Planted = options.Planted,
        };
        (world, workload) = (cluster.World, new Workload(cluster.World, protocol));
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

    private static bool HasLearner(SimulatedSilo silo) =>
        silo.Store.Copies.Where([KeyRange.All], copy => copy.Role == Role.Learner).Length > 0;

    private async Task Script()
    {
        await cluster.Found(2 + world.Random.Next(5), machines: 1 + world.Random.Next(4));
        await churn.Found();
        var inspector = cluster.HasKeys ? cluster.Connect(cluster.Operator) : null;
        await (inspector is null ? Task.CompletedTask : workload.Fill(inspector));
        await cluster.Rest();
        log($"{cluster.Members.Count} silos, {cluster.Copies} copies, {churn.Count} nodes");

        nemesis = new Nemesis(cluster, clients, world.Chance(RecklessShare), log);
        List<Task> load = [churn.Run(() => workload.IsOver)];
        if (inspector is not null)
        {
            load.AddRange([.. clients.Select(Serve), Probe(inspector, workload.ProbeKey)]);
        }

        await nemesis.Run(strikes: 3 + world.Random.Next(6));
        violations.AddRange(nemesis.Violations);
        await cluster.Rest();
        await cluster.Operator.Sleep(world.Between(0, 1000));
        workload.IsOver = true;
        await Task.WhenAll(load);

        // Delayed messages land, and evicted silos find out.
        await cluster.Operator.Sleep(TimeSpan.FromSeconds(10));
        await churn.JoinLast();
        await cluster.Rest();
        OverlayView view = null!;
        await cluster.Command(async driver => view = await driver.View(thorough: true));
        violations.AddRange(Invariants.Check(cluster.Protocol, view));
        violations.AddRange(churn.Check(view, registryMayBeLost: nemesis.Overstepped));
        if (inspector is not null)
        {
            await Inspect(inspector, view);

            // It expects a wait for members only. One that never heard of a silo's drain may rightly wait for that silo too.
            if (cluster is { IsDurable: true, Members.Count: > 1 } && world.Chance(0.3)
                && cluster.Members.All(silo => silo.Store.Hosts.Absent is []))
            {
                violations.AddRange(await new ForcedRecovery(cluster, workload.Keys, log).Run());
            }
        }
    }

    // One client only reads, so that it stays with an owner that can no longer write. One gives up early, which leaves writes in doubt.
    private Task Serve(Process process, int index) => process.Start(() =>
    {
        var options = new StoreClientOptions { Deadline = TimeSpan.FromSeconds(index == 2 ? 0.3 : 15) };
        var client = cluster.Connect(process, alongLinks: index == 3, options);
        _ = index == 1 ? watch.Run(client, process) : null;
        return Task.WhenAll(
            Enumerable.Range(0, index == 3 ? 1 : 3).Select(_ => workload.Call(client, process, readShare: index == 0 ? 1 : 0.3))
                .Append(index == 1 ? expiring.Run(client, process) : Task.CompletedTask));
    });

    private async Task Inspect(StoreClient client, OverlayView view)
    {
        await expiring.Conclude(client);

        // The learners of fills that were given up are dropped in the end.
        var latest = world.Now + (1.5 * Learners.LongestIdle);
        do
        {
            await cluster.Operator.Sleep(TimeSpan.FromSeconds(2));
        }
        while (world.Now < latest && cluster.Members.Any(HasLearner));

        var status = await client.Status();
        violations.AddRange(Audit.Copies(cluster, view, status));
        if (!MayLoseKeys && (status.LostRanges.Length > 0 || workload.Refusals.ContainsKey(Refusal.Lost)))
        {
            violations.Add("keys were lost, though fewer silos than there are copies were evicted before a repair ended");
        }

        var lost = workload.Keys.Where(key => status.LostRanges.Covers(cluster.Protocol.Locate(key))).ToList();
        await Task.WhenAll(workload.Keys.Except(lost).Select(key => workload.History.Get(key, () => client.Get(key))));
        lostKeys = lost.Count;
        if (status.LostRanges.Length > 0)
        {
            await Recover(client, lost);
            await cluster.Rest();
            violations.AddRange(Audit.Copies(cluster, view, await client.Status()));
        }
        else if ((await workload.Scan(client, KeyRange.All)).Count != status.Keys)
        {
            violations.Add($"a scan does not find the {status.Keys} keys that the status counts");
        }
        else
        {
            await watch.Conclude(client);
        }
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
        if (error is Protocols.Disk.DiskFailure)
        {
            return;
        }

        log(error.ToString());
        violations.Add($"the store on {silo.Info.Name} failed with {error.GetType().Name}: {error.Message}");
        silo.Process.IsDead = true;
        cluster.Evict(silo);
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
                violations.AddRange(MayLoseKeys ? [] : Audit.Counted(cluster, cluster.Protocol.Locate(key), acknowledged));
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
