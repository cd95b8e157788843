using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Does to a cluster what the world does. Unless it is reckless, it stays within the promise: fewer evictions than copies before a
/// repair ends.
/// </summary>
internal sealed partial class Nemesis(SimulatedCluster cluster, IReadOnlyList<Process> clients, bool reckless, Action<string> log)
{
    public const string DuringMove = "of these while keys moved or failed over";

    private const int MaxSilos = 7;

    /// <summary>
    /// Calls that the keys' own traffic makes. A fault is timed by counting the others, so that it falls inside a step or a move.
    /// </summary>
    private static readonly string[] Routine =
        ["Execute", "ExecuteBatch", "Replicate", "Scan", "Changes", "Routes", "Members", "Ask"];

    /// <summary>The phases of a change of the table, and of a snapshot. Other faults are timed by one of these.</summary>
    private static readonly string[] Phases = [nameof(Prepare), nameof(Accept), nameof(Install), nameof(Nudge)];

    private readonly World world = cluster.World;
    private readonly List<Task> underWay = [];
    private readonly HashSet<SimulatedSilo> doomed = [];
    private List<SimulatedSilo> keepers = [.. cluster.Members];

    public Dictionary<string, int> Faults { get; } = [];

    /// <summary>Where the silos' word that a repair had ended, on which it strikes again, was untrue.</summary>
    public List<string> Violations { get; } = [];

    public int Evictions { get; private set; }

    /// <summary>Whether the promise was ever exceeded, so that keys may be lost.</summary>
    public bool Overstepped { get; private set; }

    private List<SimulatedSilo> Healthy =>
        [.. cluster.Members.Where(silo => !doomed.Contains(silo) && !silo.Info.Draining && silo.HasSeat)];

    /// <summary>Strikes so many times, and returns when every fault has run its course and the cluster is at rest.</summary>
    public async Task Run(int strikes)
    {
        List<Action> faults =
            [Kill, Kill, Pause, Partition, Partition, Hiccup, Storm, AddSilo, AddSilo, DrainSilo, StepClock, CutMembership];
        faults.AddRange(cluster.IsDurable ? [PowerLoss, PowerLoss, PowerLoss, FailSync, FillDisk, DamageDisk] : []);
        if (cluster.IsDurable)
        {
            faults.AddRange([StopAll, ReplaceDisk, ReplaceDisk, RestoreDisk, RestoreDisk, CloneDisk, HangDisk]);
        }

        cluster.StoreFailed += (silo, error) => underWay.Add(error is Protocols.Disk.DiskFailure ? Return(silo) : Task.CompletedTask);
        for (var i = 0; i < strikes; i++)
        {
            await cluster.Operator.Sleep(world.Chance(0.4) ? TimeSpan.Zero : world.Between(0, 2500));
            await (world.Chance(0.4)
                ? AfterCalls(1 + world.Random.Next(4), world.OneOf(Phases).Equals)
                : AfterCalls(1 + world.Random.Next(world.Chance(0.5) ? 20 : 150), method => !Routine.Contains(method)));
            if ((!cluster.HasNodes || cluster.Repaired is not null) && !cluster.Members.Any(doomed.Contains) && cluster.HasAllCopies)
            {
                Violations.AddRange(Audit.Restored(cluster));
                doomed.Clear();
                keepers = [.. cluster.Members];
                NoteRestored();
            }

            CheckTwoDisks();
            world.OneOf(faults)();
        }

        while (!underWay.TrueForAll(fault => fault.IsCompleted) || !cluster.IsAtRest)
        {
            ReturnAwaited();
            await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(50));
        }

        await Task.WhenAll(underWay);
    }

    private async Task AfterCalls(int count, Func<string, bool> counts)
    {
        var reached = new TaskCompletionSource();
        cluster.Network.Arriving += Count;
        await reached.Task.Within(TimeSpan.FromSeconds(2), cluster.Operator.Time);
        cluster.Network.Arriving -= Count;

        void Count(string method) => _ = counts(method) && --count == 0 && reached.TrySetResult();
    }

    /// <summary>How many more silos may be evicted before some partition could have no copy left.</summary>
    private int Margin() => Math.Min(cluster.Copies, keepers.Count(silo => !silo.Info.Draining)) - 1 - doomed.Count;

    private List<SimulatedSilo> Doom()
    {
        var (healthy, margin) = (Healthy.ToArray(), Margin());
        var most = Math.Min(healthy.Length - 1, reckless || cluster.IsDurable ? int.MaxValue : margin);
        world.Random.Shuffle(healthy);
        var victims = healthy.OrderBy(silo => silo != cluster.Leader || world.Chance(0.7)).Take(most < 1 ? 0 : 1 + world.Random.Next(most))
            .ToList();
        doomed.UnionWith(victims);
        Evictions += victims.Count;
        Overstepped |= victims.Count > Math.Max(margin, 0);
        return victims;
    }

    private void Kill()
    {
        foreach (var silo in Doom())
        {
            silo.Process.IsDead = true;
            Begin("kill", silo.Info.Name, () => EvictSoon(silo));
        }
    }

    private void Pause()
    {
        foreach (var silo in Doom())
        {
            silo.Process.PausedUntil = world.Now + world.Between(500, 5000);
            Begin("pause", silo.Info.Name, () => EvictSoon(silo));
        }
    }

    // The losing side keeps some clients, who go on asking it for as long as it answers.
    private void Partition()
    {
        if (Doom() is [var first, ..] victims)
        {
            List<Process> losers = [.. victims.Select(silo => silo.Process), .. clients.Where(_ => world.Chance(0.4))];
            Begin("partition", string.Join(' ', victims.Select(silo => silo.Info.Name)), () =>
                Task.WhenAll([Isolate(losers, (int)first.Id.Value, world.Between(300, world.Chance(0.8) ? 5000 : 12_000)),
                    .. victims.Select(EvictSoon)]));
        }
    }

    /// <summary>A pause or a cut that ends before anyone is evicted.</summary>
    private void Hiccup()
    {
        var silo = world.OneOf(cluster.Members.DefaultIfEmpty(cluster.Leader).ToList());
        var length = world.Between(10, 1800);
        if (world.Chance(0.5))
        {
            silo.Process.PausedUntil = world.Now + length;
            Begin("short pause", silo.Info.Name, () => cluster.Operator.Sleep(length));
        }
        else
        {
            Begin("short partition", silo.Info.Name, () => Isolate([silo.Process], -(int)silo.Id.Value, length));
        }
    }

    private void Storm() => Begin("lossy network", "", async () =>
    {
        (cluster.Network.LossRate, cluster.Network.DelayRate) = (world.Random.NextDouble() * 0.05, world.Random.NextDouble() * 0.05);
        await cluster.Operator.Sleep(world.Between(100, 3000));
        (cluster.Network.LossRate, cluster.Network.DelayRate) = (0, 0);
    });

    private void StepClock()
    {
        var silo = world.OneOf(cluster.Members.DefaultIfEmpty(cluster.Leader).ToList());
        if (silo.Store.Clock.IsSet)
        {
            Begin("stepped clock", silo.Info.Name, async () =>
            {
                silo.Process.ClockStep = TimeSpan.FromDays(world.Chance(0.7) ? 1 : -1);
                await cluster.Operator.Sleep(world.Between(100, 5000));
                silo.Process.ClockStep = TimeSpan.Zero;
            });
        }
    }

    private void CutMembership() => Begin("membership outage", "", async () =>
    {
        cluster.IsMembershipDown = true;
        await cluster.Operator.Sleep(world.Between(100, 6000));
        cluster.IsMembershipDown = false;
    });

    private void AddSilo()
    {
        if (cluster.Members.Count < MaxSilos)
        {
            Begin("add silo", cluster.Add($"machine-{world.Random.Next(4)}").Info.Name, () => Task.CompletedTask);
        }
    }

    private void DrainSilo()
    {
        if (Healthy.Count > 1 && (doomed.Count == 0 || Margin() > 0) && !isDiskFaultOpen)
        {
            var silo = world.OneOf(Healthy);
            hasStoppedAny = true;
            Begin("drain silo", silo.Info.Name, async () =>
            {
                await cluster.Drain(silo);
                drained.Add(silo);
            });
        }
    }

    private async Task Isolate(List<Process> processes, int side, TimeSpan length)
    {
        processes.ForEach(process => process.Side = side);
        await cluster.Operator.Sleep(length);
        processes.ForEach(process => process.Side = process.Side == side ? 0 : process.Side);
    }

    private async Task EvictSoon(SimulatedSilo silo)
    {
        var returned = Return(silo);
        await cluster.Operator.Sleep(world.Between(0, world.Chance(0.5) ? 300 : 2000));

        // It takes a silo to declare another dead.
        while (cluster.Members is [var last] && last == silo)
        {
            await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(50));
        }

        cluster.Evict(silo);
        log($"evict {silo.Info.Name}");
        await returned;
    }

    private void Begin(string fault, string victims, Func<Task> course)
    {
        log($"{fault} {victims}");
        Faults[fault] = Faults.GetValueOrDefault(fault) + 1;
        if (cluster.Table!.Spaces.SelectMany(space => space.Placements).Any(placement => placement.Primary == 0 || placement.HasLearners))
        {
            Faults[DuringMove] = Faults.GetValueOrDefault(DuringMove) + 1;
        }

        underWay.Add(course());
    }
}
