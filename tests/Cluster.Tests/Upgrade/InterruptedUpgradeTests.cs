using System.Collections.Concurrent;
using System.Text;
using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// The upgrade from real folders of format 1, in the fault simulator, where it can be stopped after any message.
/// </summary>
public sealed class InterruptedUpgradeTests
{
    /// <summary>How many seeds each cluster gets in the sweep.</summary>
    private const string SeedsVariable = "OVERLAY_UPGRADE_SEEDS";

    private const string Rewritten = "n1";

    private static readonly ConcurrentDictionary<string, OldRecords> Records = [];

    public static TheoryData<string> Clusters => OldCluster.All;

    [Fact]
    public void Kills_and_power_cuts_during_the_upgrade_lose_nothing_and_show_nothing_half_done() =>
        Interrupt("killed-3", seeds: 4);

    [Theory]
    [Trait("Size", "Sweep")]
    [MemberData(nameof(Clusters))]
    public void The_same_holds_for_every_stored_cluster_and_many_seeds(string cluster) =>
        Interrupt(cluster, int.Parse(Environment.GetEnvironmentVariable(SeedsVariable) ?? "25", provider: null));

    [Fact]
    public void A_missing_folder_is_named_and_once_it_is_given_up_it_is_set_aside()
    {
        var world = new SimulatedUpgrade(Old("killed-3"), seed: 1);
        world.Run(async () =>
        {
            Array.ForEach(world.Folders[..2], folder => world.Start(folder));
            await world.Operator.Sleep(TimeSpan.FromMinutes(1));
            Assert.Equal(["silo-3"], (await world.Connect("plain").Status()).WaitingFor);

            await world.Connect("plain").RecoverWithout(["silo-3"]);
            await world.Until(() => world.IsDone);
            await CheckAll(world, "killed-3");

            world.Start(world.Folders[2]);
            await world.Until(() => world.Failures.Count > 0);
            Assert.True(Assert.IsType<Expulsion>(Assert.Single(world.Failures)).SetsAside);
            Assert.True(world.Folders[2].HasOldTables);
        });
    }

    [Fact]
    public void A_folder_that_is_lost_halfway_can_be_given_up_too()
    {
        var world = new SimulatedUpgrade(Old("killed-3"), seed: 1);
        world.Run(async () =>
        {
            Array.ForEach(world.Folders, folder => world.Start(folder));
            world.Network.Arriving += method =>
            {
                if (method == "Import" && world.Live is [var first, _, _])
                {
                    world.Kill(first);
                }
            };
            await world.Until(() => world.Live.Count == 2 && world.Standstill is { Awaited: [{ Name: "silo-1" }] });

            await world.Connect("plain").RecoverWithout(["silo-1"]);
            await world.Until(() => world.IsDone);
            await CheckAll(world, "killed-3");
        });
    }

    [Fact]
    public void A_damaged_folder_and_a_full_memory_budget_cost_no_key()
    {
        for (var damaged = 0; damaged < 3; damaged++)
        {
            var world = new SimulatedUpgrade(Old("killed-3"), seed: damaged) { Budget = 1000 };
            world.Run(async () =>
            {
                world.Folders[damaged].Disk.Damaged();
                Array.ForEach(world.Folders, folder => world.Start(folder));
                await world.Until(() => world.IsDone);
                await CheckAll(world, "killed-3");
            });
        }
    }

    [Fact]
    public void Keys_with_no_whole_copy_are_absent_only_once_an_operator_has_accepted_their_loss()
    {
        var world = new SimulatedUpgrade(Old("killed-3"), seed: 1);
        world.Run(async () =>
        {
            Array.ForEach(world.Folders[..2], folder => folder.Disk.Damaged());
            Array.ForEach(world.Folders, folder => world.Start(folder));
            await Assert.ThrowsAsync<OverlayException>(() => world.Read("sorted"));
            var reason = world.Standstill!.Reason;
            Assert.Contains("no whole copy of some keys of 'sorted'", reason, StringComparison.Ordinal);

            var lost = await world.Connect("sorted").AcceptLoss();
            await world.Until(() => world.IsDone);
            var (plain, sorted) = (Expected("killed-3", "plain"), Expected("killed-3", "sorted"));
            var kept = sorted.Keys.Where(key => !lost.Any(range => range.Contains(Position.Ordered(key.Key))));
            (sorted with { Keys = kept.ToDictionary() }).Check(await world.Read("sorted"));
            plain.Check(await world.Read("plain"));
        });
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_cluster_that_an_empty_silo_founded_takes_old_folders_until_it_has_an_overlay(bool hasOverlay)
    {
        var world = new SimulatedUpgrade(Old("killed-3"), seed: 1);
        world.Run(async () =>
        {
            var empty = new SiloIdentity(7, "new", "machine", "/data/new");
            var first = world.Start(new(empty, new SimulatedDisk(world.World)), founders: 1);
            await world.Until(() => first.Store.Acceptor.Committed is not null);
            if (hasOverlay)
            {
                var blank = new SpaceInfo(7, "plain", SpaceKind.Hashed, 3);
                await world.Connect("plain").Amend(new CreateSpace(blank), default);
            }

            Array.ForEach(world.Folders, folder => world.Start(folder));
            await world.Until(() => world.IsDone || world.Failures.Count == 3);
            Assert.Equal(hasOverlay ? 3 : 0, world.Failures.Count(error => error is Expulsion { SetsAside: false }));
            if (!hasOverlay)
            {
                await CheckAll(world, "killed-3");
            }

            await world.Until(() => Array.TrueForAll(world.Folders, folder => folder.HasOldTables == hasOverlay));
        });
    }

    private static OldRecords Old(string cluster) => Records.GetOrAdd(cluster, OldRecords.Of);

    private static ExpectedOverlay Expected(string cluster, string overlay) =>
        Old(cluster).Expected.Single(one => one.Name == overlay);

    private static async Task CheckAll(SimulatedUpgrade world, string cluster)
    {
        Expected(cluster, "plain").Check(await world.Read("plain"));
        Expected(cluster, "sorted").Check(await world.Read("sorted"));
    }

    private static void Interrupt(string cluster, int seeds)
    {
        List<UpgradeStage?> interrupted = [];
        for (var seed = 1; seed <= seeds; seed++)
        {
            var world = new SimulatedUpgrade(Old(cluster), seed);
            try
            {
                world.Run(() => Interrupt(world, cluster, interrupted));
            }
            catch (Exception error)
            {
                var cause = world.Failures.FirstOrDefault() ?? error;
                throw new InvalidOperationException($"seed {seed} of {cluster} failed", cause);
            }
        }

        var stages = interrupted.CountBy(stage => stage?.ToString() ?? "no table")
            .Select(stage => $"{stage.Value} at {stage.Key}");
        TestContext.Current.TestOutputHelper!.WriteLine($"{cluster}: interrupted {string.Join(", ", stages)}");
        Assert.Contains(UpgradeStage.Importing, interrupted);
    }

    private static async Task Interrupt(SimulatedUpgrade world, string cluster, List<UpgradeStage?> interrupted)
    {
        var plain = Expected(cluster, "plain");
        var client = UseAtOnce(world, plain);
        world.Network.DelayRate = world.World.Chance(0.3) ? 0.01 : 0;
        for (var round = 0; round < 4 && !world.IsDone; round++)
        {
            interrupted.Add(await StartAndKill(world));
        }

        world.Network.DelayRate = 0;
        world.Down.ToList().ForEach(folder => world.Start(folder));
        await world.Until(() => world.IsDone || world.Failures.Count > 0);
        Assert.Empty(world.Failures);

        var rewritten = await client;
        Assert.True(rewritten.Version > plain.Keys.Values.Max(key => key.Version));
        (plain with { Keys = new(plain.Keys) { [Rewritten] = rewritten } }).Check(await world.Read("plain"));
        Expected(cluster, "sorted").Check(await world.Read("sorted"));
        await world.Until(() => !Array.Exists(world.Folders, folder => folder.HasOldTables));
        var space = Old(cluster).Space("plain").Id;
        Assert.All(world.Folders, folder => Assert.Empty(folder.Disk.Read(space, Table.Keys)));
    }

    /// <summary>
    /// Starts the silos that are down, and cuts the power of some or all as a random message arrives.
    /// </summary>
    /// <returns>How far the upgrade had come.</returns>
    private static async Task<UpgradeStage?> StartAndKill(SimulatedUpgrade world)
    {
        var (chance, killed) = (world.World, new TaskCompletionSource<UpgradeStage?>());
        var trigger = chance.OneOf(["Accept", "Import", "Replicate"]);
        var left = chance.Random.Next(1, 4 * world.Folders.Length);
        world.Network.Arriving += Count;
        foreach (var folder in world.Down.OrderBy(_ => chance.Random.Next()).ToList())
        {
            await world.Operator.Sleep(chance.Between(0, chance.Chance(0.2) ? 500 : 1));
            world.Start(folder);
        }

        await killed.Task.Within(TimeSpan.FromSeconds(8), world.Operator.Time);
        world.Network.Arriving -= Count;
        return killed.Task.IsCompleted ? await killed.Task : UpgradeStage.Done;

        void Count(string method)
        {
            if (method == trigger && --left == 0)
            {
                var stage = world.Live.Max(life => life.Store.Acceptor.Table?.Upgrade?.Stage);
                var isEveryone = chance.Chance(0.4);
                foreach (var life in world.Live.FindAll(_ => isEveryone || chance.Chance(0.4)))
                {
                    world.Kill(life);
                    life.Folder.Disk.LosePower();
                }

                killed.SetResult(stage);
            }
        }
    }

    /// <summary>
    /// A client that tries from the start. The first scan that it gets must be whole, and its first write must stay.
    /// </summary>
    private static async Task<ExpectedKey> UseAtOnce(SimulatedUpgrade world, ExpectedOverlay plain)
    {
        var keys = world.Connect("plain");
        plain.Check(await Insist(() => world.Read("plain")));
        var written = await Insist(() => keys.Put(Rewritten, Encoding.UTF8.GetBytes("new")).AsTask());
        return new ExpectedKey("new", written.Version, null);

        static async Task<T> Insist<T>(Func<Task<T>> call)
        {
            while (true)
            {
                try
                {
                    return await call();
                }
                catch (OverlayException refusal) when (refusal.Refusal is Refusal.Unavailable or Refusal.OutcomeUnknown)
                {
                    // The call has waited for its deadline, and the simulator ends a run that goes on for ever.
                }
            }
        }
    }
}
