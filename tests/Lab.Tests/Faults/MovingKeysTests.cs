using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Lab.Tests.Faults.SimulatedStore;

namespace OrleansOverlay.Lab.Tests.Faults;

/// <summary>What moves when silos and nodes come and go, and what waits for it.</summary>
public sealed class MovingKeysTests
{
    private SimulatedCluster cluster = new(SimulatedStore.Dex, seed: 1) { HasNodes = false, Partitions = 32, MoveRate = 5_000 };

    [Fact]
    public void No_key_waits_for_a_slow_move_and_the_status_counts_what_is_left() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 4);
        var started = cluster.World.Now;
        cluster.Add();

        var (rest, left) = (cluster.Rest(), 0L);
        while (!rest.IsCompleted)
        {
            Assert.InRange(await cluster.LongestWait(client, Keys[..10]), 0, 0.1);
            left = Math.Max(left, cluster.Store.BytesToCopy);
            await cluster.Sleep(0.1);
        }

        Assert.InRange(left, 20 * ValueBytes, 3 * Keys.Length * ValueBytes / 4);
        Assert.InRange((cluster.World.Now - started).TotalSeconds, 2, 30);
    });

    [Fact]
    public void A_death_stops_only_the_keys_with_a_copy_there_and_not_until_it_is_restored() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 5);
        var victim = cluster.Members[2];
        var copied = Keys.ToLookup(key => victim.CopyOf(key).IsInSync);

        victim.Process.IsDead = true;

        Assert.InRange(await cluster.LongestWait(client, copied[false]), 0, 0.1);
        Assert.Equal((Keys.Length, 2), (cluster.Store.Keys, cluster.Store.CopiesHeld));
        cluster.Evict(victim);
        Assert.InRange(await cluster.LongestWait(client, copied[true]), 0, 1.5);
        Assert.False(cluster.HasAllCopies);
    });

    [Fact]
    public void Keys_need_no_nodes_and_no_join_leave_or_rebuild_moves_any()
    {
        cluster = new(SimulatedStore.Dex, seed: 1);
        cluster.Run(async () =>
        {
            var client = await cluster.StartFull(silos: 4);
            var table = cluster.Table!.Find(cluster.Space.Id)!;

            await cluster.Apply([.. Keys[..60].Select(name => Change.Join(name))]);
            await cluster.Apply([.. Keys[..60].Select(name => Change.Leave(name))]);
            await cluster.Rest();

            Assert.Equivalent(table, cluster.Table!.Find(cluster.Space.Id));
            await client.AllAre(1);
        });
    }

    [Fact]
    public void A_drain_changes_no_partition_until_every_snapshot_has_been_sent() => cluster.Run(async () =>
    {
        await cluster.StartFull(silos: 6);
        var epochs = Placements().Select(placement => placement.Epoch).ToList();
        List<int> learning = [];
        cluster.Members[0].Store.Changed += () =>
        {
            if (!Placements().Select(placement => placement.Epoch).SequenceEqual(epochs))
            {
                learning.Add(Placements().Count(placement => placement.HasLearners));
            }
        };

        await cluster.Drain(cluster.Members[1]);

        Assert.Equal(0, learning.Max());

        Placement[] Placements() => cluster.Members[0].Store.Acceptor.Committed!.Find(cluster.Space.Id)!.Placements;
    });

    [Fact]
    public void A_silo_that_stops_learns_that_it_may_go_though_messages_are_lost()
    {
        foreach (var seed in Enumerable.Range(1, 12))
        {
            cluster = new(SimulatedStore.Dex, seed) { HasNodes = false, Partitions = 4 };
            cluster.Run(async () =>
            {
                await cluster.StartFull(silos: 2);

                await cluster.Drain(cluster.Members[0], whileStopping: () => Task.FromResult(cluster.Network.LossRate = 0.2));

                Assert.Single(cluster.Members);
            });
        }
    }

    [Fact]
    public void A_drain_ignores_the_rate_and_waits_for_no_lease() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 4);
        var started = cluster.World.Now;

        for (var drain = cluster.Drain(cluster.Members[1]); !drain.IsCompleted;)
        {
            Assert.InRange(await cluster.LongestWait(client, Keys[..20]), 0, 0.1);
        }

        Assert.InRange((cluster.World.Now - started).TotalSeconds, 0, 1.5);
    });

    [Fact]
    public void A_silo_short_of_memory_refuses_a_move_for_balance_and_takes_a_lost_copy()
    {
        cluster = new(SimulatedStore.Dex, seed: 1) { HasNodes = false, Partitions = 32, MemoryBudget = 1_000_000 };
        cluster.Run(async () =>
        {
            await cluster.StartFull(silos: 3);
            var small = cluster.Add();
            small.Budget.Charge(990_000);
            await cluster.Rest();

            Assert.InRange(cluster.Store.BytesRefused, 1, long.MaxValue);
            Assert.InRange(small.Budget.Used, 0, 1_010_000);
            cluster.Kill(cluster.Members[0]);
            await cluster.Until(() => cluster.HasAllCopies);
            Assert.All(Keys, key => Assert.True(small.CopyOf(key).IsInSync));
        });
    }

    [Fact]
    public void Four_full_silos_of_which_one_dies_take_writes_again_once_two_are_added()
    {
        cluster = new(SimulatedStore.Dex, seed: 1) { HasNodes = false, Partitions = 64, MemoryBudget = 200_000 };
        cluster.Run(async () =>
        {
            var client = await cluster.StartFull(silos: 4);
            await Assert.ThrowsAsync<OverlayException>(() => client.PutMany(
                Enumerable.Range(0, 1000).Select(index => new KeyRecord($"more{index}", new byte[ValueBytes])).ToAsyncEnumerable(), Never));

            cluster.Kill(cluster.Members[1]);
            await cluster.Rest();
            Assert.All(cluster.Members, silo => Assert.True(silo.Budget.Used > silo.Budget.Limit));
            cluster.Add();
            cluster.Add();
            await cluster.Rest();

            Assert.All(cluster.Members, silo => Assert.InRange(silo.Budget.Used, 0, 0.95 * silo.Budget.Limit));
            await Task.WhenAll(Keys[..10].Select(key => client.Put($"last-{key}", new byte[ValueBytes], null, Never).AsTask()));
        });
    }

    [Fact]
    public void A_silo_that_returns_with_its_disk_is_sent_only_what_differs()
    {
        cluster = new(SimulatedStore.Dex, seed: 1) { HasNodes = false, Partitions = 32, IsDurable = true, MoveRate = 1_000 };
        cluster.Run(async () =>
        {
            var client = await cluster.StartFull(silos: 3);
            var away = cluster.Members[1];
            cluster.Kill(away);
            await client.Put(Keys[0], [2], null, Never);

            var started = cluster.World.Now;
            var back = cluster.Restart(away);
            await cluster.Rest();

            // At this rate all the keys would take a minute.
            Assert.InRange((cluster.World.Now - started).TotalSeconds, 0, 8);
            Assert.Equal([2], back.CopyOf(Keys[0]).Replica.Find(Position.Hashed(Keys[0])).Value);
        });
    }

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    public void A_changed_number_of_copies_is_applied_in_the_background(int copies) => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 5);

        await client.Amend(new AdjustSpace(cluster.Space.Id, copies), Never);
        await client.WriteAll(2);
        await cluster.Rest();

        Assert.Equal(copies * Keys.Length, cluster.Spaces.SelectMany(space => space.Partitions).Sum(copy => copy.Replica.Usage.Keys));
        await client.AllAre(2);
    });
}
