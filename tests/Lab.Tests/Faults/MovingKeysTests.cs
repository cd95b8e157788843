using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Tests.Faults;

/// <summary>Moves, failovers and restarts in the simulated cluster, where time is virtual and so can be asserted.</summary>
public sealed class MovingKeysTests
{
    private const int ValueBytes = 500;

    private static readonly string[] Keys = [.. Enumerable.Range(0, 200).Select(index => $"k{index}")];

    private SimulatedCluster cluster = new(Blueprint.Parse("dex").CreateProtocol(), seed: 1) { MoveRate = 10_000 };

    private static CancellationToken Never => CancellationToken.None;

    [Fact]
    public void No_key_waits_for_a_slow_move_and_the_status_counts_what_is_left() => cluster.Run(async () =>
    {
        var client = await Start(silos: 4);
        var started = cluster.World.Now;
        cluster.Add();

        var (rest, left) = (cluster.Rest(), 0L);
        while (!rest.IsCompleted)
        {
            Assert.InRange(await LongestWait(client, Keys[..10]), 0, 0.1);
            left = Math.Max(left, cluster.Store.BytesToCopy);
            await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(100));
        }

        Assert.InRange(left, 20 * ValueBytes, 3 * Keys.Length * ValueBytes);
        Assert.InRange((cluster.World.Now - started).TotalSeconds, 2, 30);
    });

    [Fact]
    public void A_death_stops_only_the_keys_with_a_copy_there_and_not_until_it_is_restored() => cluster.Run(async () =>
    {
        var client = await Start(silos: 5);
        var victim = cluster.Members[2];
        var copied = Keys.ToLookup(key => victim.Store.Copies.Map[cluster.Protocol.Locate(key)] is not null);

        victim.Process.IsDead = true;

        Assert.InRange(await LongestWait(client, [.. copied[false]]), 0, 0.1);
        cluster.Evict(victim);
        Assert.InRange(await LongestWait(client, [.. copied[true]]), 0, 1.5);
        Assert.False(cluster.HasAllCopies);
    });

    [Fact]
    public void Copies_that_a_leader_released_before_it_died_are_not_reported_as_held() => cluster.Run(async () =>
    {
        var (owner, heir) = await OneOwner(silos: 6);
        cluster.Network.Arriving += call => heir.Process.IsDead |= call == nameof(Release);
        await Want(owner, [KeyRange.All], false);
        await Want(heir, [KeyRange.All], true);
        while (!heir.Process.IsDead || !HasNoCopy(owner))
        {
            await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(10));
        }

        List<string> violations = [];
        cluster.Network.Arriving += _ => violations.AddRange(Audit.Restored(cluster));
        cluster.Evict(heir);
        await cluster.Rest();

        Assert.Empty(violations);
        Assert.True(cluster.HasAllCopies);
    });

    [Fact]
    public void Under_steady_churn_many_steps_share_a_hand_over() => cluster.Run(async () =>
    {
        var (client, handOvers) = (await Start(silos: 3), 0);
        cluster.Network.Arriving += call => handOvers += call == nameof(TakeOver) ? 1 : 0;

        foreach (var joiner in Enumerable.Range(0, 100))
        {
            await cluster.Apply([Change.Join($"j{joiner}")]);
            Assert.InRange(await LongestWait(client, Keys[..10]), 0, 0.1);
        }

        await cluster.Rest();
        Assert.InRange(handOvers, 1, 62);
    });

    [Fact, Trait("Size", "Sweep")]
    public void Many_pages_of_ranges_that_are_on_their_way_are_seldom_asked_about_and_all_arrive() => cluster.Run(async () =>
    {
        var (owner, heir) = await OneOwner(silos: 4);
        var client = cluster.Connect(cluster.Operator);
        await Task.WhenAll(Keys.Select(key => client.Put(key, new byte[ValueBytes], null, Never).AsTask()));
        KeyRange[] ranges = [.. Enumerable.Range(0, 1 << 14).Select(index => (ulong)index << 50)
            .Select(start => KeyRange.Arc(start, start + (1UL << 49))[0])];
        var surveys = 0;
        cluster.Network.Arriving += call => surveys += call == nameof(Survey) ? 1 : 0;

        await Want(owner, ranges, false);
        await Want(heir, ranges, true);
        await cluster.Rest();

        var served = heir.Store.Primaries.Serving.Pieces(KeyRange.All).Where(part => part.Value != null);
        Assert.Equal(ranges, served.Select(part => part.Range));
        Assert.InRange(surveys, 12, 50);
    });

    [Fact]
    public void A_client_that_knows_many_ranges_takes_many_redirects_before_it_fetches_them_all_again() => cluster.Run(async () =>
    {
        await cluster.Found(2);
        var (hosts, pages) = (cluster.Members.Select(silo => silo.Id).ToList(), 0);
        var view = new ClusterView(
            _ => throw new IOException($"page {++pages}"), () => Task.FromResult<IReadOnlyList<HostId>>(hosts), cluster.Operator.Time,
            cluster.Operator);
        await view.Refresh();
        await Redirect();
        pages = 0;

        await Redirect();

        Assert.InRange(pages, 3, 5);

        async Task Redirect()
        {
            for (var point = 0UL; point < 2000; point++)
            {
                var range = KeyRange.Arc(point, point + 1)[0];
                view.Learn(range.Start, new Ownership(range, hosts[(int)point % 2]));
                await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(1));
            }
        }
    });

    [Fact]
    public void A_drain_ignores_the_rate() => cluster.Run(async () =>
    {
        await Start(silos: 4);
        var started = cluster.World.Now;

        await cluster.Drain(cluster.Members[1]);

        Assert.InRange((cluster.World.Now - started).TotalSeconds, 0, 2);
    });

    [Fact]
    public void A_silo_short_of_memory_refuses_a_move_for_balance_and_takes_a_lost_copy()
    {
        cluster = new(cluster.Protocol, seed: 1) { MemoryBudget = 1_000_000 };
        cluster.Run(async () =>
        {
            await Start(silos: 3);
            var added = cluster.Add();
            added.Budget.Charge(999_000);
            await cluster.Rest();
            Assert.Equal((true, 0), (cluster.Store.BytesRefused > 0, added.Store.Replica.Stored.Keys));

            cluster.Members[1].Process.IsDead = true;
            cluster.Evict(cluster.Members[1]);
            await cluster.Rest();

            Assert.Equal((0, Keys.Length), (cluster.Store.BytesRefused, added.Store.Replica.Stored.Keys));
        });
    }

    [Fact]
    public void A_silo_that_returns_with_its_disk_is_sent_only_what_differs()
    {
        cluster = new(cluster.Protocol, seed: 1) { IsDurable = true };
        cluster.Run(async () =>
        {
            var client = await Start(silos: 3);
            var (silo, sent) = (cluster.Members[1], 0);
            silo.Process.IsDead = true;
            cluster.Evict(silo);
            await client.Delete(Keys[0], null, Never);
            await cluster.Rest();
            cluster.Network.Arriving += method => sent += method == nameof(Overwrite) ? 1 : 0;

            var back = cluster.Restart(silo);
            await cluster.Rest();

            Assert.Equal(Keys[1..].Order(), back.Store.Replica.Within(KeyRange.All).Select(entry => entry.Key).Order());
            Assert.InRange(sent, 1, 5);
        });
    }

    [Fact]
    public void A_silo_that_died_while_it_promoted_a_learner_serves_no_old_value_when_it_returns_alone()
    {
        cluster = new(cluster.Protocol, seed: 1) { IsDurable = true };
        cluster.Run(async () =>
        {
            var client = await Start(silos: 1);
            var (old, heir, position) = (cluster.Members[0], cluster.Add(), cluster.Protocol.Locate(Keys[0]));
            while (heir.Store.Copies.Map[position]?.Role != Role.Counted)
            {
                await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(1));
            }

            old.Process.IsDead = true;
            old.Disk!.LosePower();
            cluster.Evict(old);
            await client.Put(Keys[0], [1], null, Never);

            heir.Process.IsDead = true;
            cluster.Restart(old);
            cluster.Evict(heir);
            var refusal = await Assert.ThrowsAsync<OverlayException>(() => client.Get(Keys[0], Never).AsTask());
            Assert.Equal(Refusal.Unavailable, refusal.Refusal);
            Assert.Equal([heir.Info.Name], cluster.Store.WaitingFor);

            cluster.Restart(heir);
            await cluster.Operator.Sleep(TimeSpan.FromSeconds(5));
            Assert.Equal([1], (await client.Get(Keys[0], Never))?.Value);
        });
    }

    [Fact]
    public void A_digest_tells_a_counter_from_its_next_value()
    {
        var replica = cluster.Add().Store.Replica;

        var digests = Enumerable.Range(0, 200).Select(count =>
        {
            replica.Load(new Position(1, "counter"), new Stored([0, 0, (byte)count], Version: 1000 + count, ExpiresAt: 0));
            return replica.Digest(KeyRange.All);
        });

        Assert.Equal(200, digests.Distinct().Count());
    }

    private async Task<double> LongestWait(StoreClient client, string[] keys)
    {
        var started = cluster.World.Now;
        await Task.WhenAll(keys.Select(async key => await client.Put(key, (await client.Get(key, Never))!.Value.Value, null, Never)));
        return (cluster.World.Now - started).TotalSeconds;
    }

    private static bool HasNoCopy(SimulatedSilo silo) => silo.Store.Copies.Map.IsUniformly(null);

    private static Task Want(SimulatedSilo silo, KeyRange[] ranges, bool isWanted) => silo.Process.Start(() =>
    {
        silo.Store.Surveyor.Want(ranges, isWanted);
        return Task.CompletedTask;
    });

    /// <returns>The silo that serves every key, and the one whose copies would be on the most other silos.</returns>
    private async Task<(SimulatedSilo Owner, SimulatedSilo Heir)> OneOwner(int silos)
    {
        await cluster.Found(silos);
        await cluster.Apply([Change.Join("only")]);
        await cluster.Rest();
        var owner = cluster.Members.Single(silo => silo.Store.Primaries.All.Count > 0);
        return (owner, cluster.Members.Where(HasNoCopy)
            .MaxBy(silo => silo.Store.Report().Group.Count(host => HasNoCopy(cluster[host])))!);
    }

    private async Task<StoreClient> Start(int silos)
    {
        await cluster.Found(silos);
        await cluster.Apply([.. Enumerable.Range(0, 20).Select(index => Change.Join($"n{index}"))]);
        await cluster.Rest();
        var client = cluster.Connect(cluster.Operator);
        await Task.WhenAll(Keys.Select(key => client.Put(key, new byte[ValueBytes], null, Never).AsTask()));
        return client;
    }
}
