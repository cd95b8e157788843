using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Tests.Faults;

/// <summary>Single faults in the simulated cluster, where time is virtual and so can be asserted.</summary>
public sealed class RecoveryTests
{
    private static readonly string[] Keys = [.. Enumerable.Range(0, 60).Select(index => $"k{index}")];

    private readonly SimulatedCluster cluster = new(Blueprint.Parse("dex").CreateProtocol(), seed: 1);

    private static CancellationToken Never => CancellationToken.None;

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    public void Every_key_is_writable_within_a_second_of_a_death_being_declared_though_calls_to_the_dead_hang(
        int victim) => cluster.Run(async () =>
    {
        var client = await Start(silos: 4);
        var silo = cluster.Members[victim];
        silo.Process.IsDead = true;

        var writes = Task.WhenAll(Keys.Select(key => client.Put(key, [2], null, Never).AsTask()));
        await cluster.Operator.Sleep(TimeSpan.FromSeconds(2));
        var declared = cluster.World.Now;
        cluster.Evict(silo);

        Assert.All(await writes, write => Assert.True(write.Applied));
        Assert.InRange(cluster.World.Now - declared, TimeSpan.Zero, TimeSpan.FromSeconds(1));
    });

    [Fact]
    public void An_evicted_owner_stops_reading_before_its_successor_writes() => cluster.Run(async () =>
    {
        var client = await Start(silos: 4);
        var owner = cluster.Members[1];
        var key = await KeyOwnedBy(owner);
        owner.Process.Side = 1;
        cluster.Evict(owner);
        await cluster.Rest();

        await client.Put(key, [2], null, Never);
        var stale = ReadOn(owner, key);
        await stale.Within(TimeSpan.FromSeconds(30), cluster.Operator.Time, Never);

        Assert.False(stale is { IsCompletedSuccessfully: true, Result.Verdict: Verdict.Done });
    });

    [Fact]
    public void A_move_waits_for_no_lease_when_every_holder_is_still_a_member() => cluster.Run(async () =>
    {
        await Start(silos: 3);
        var started = cluster.World.Now;

        cluster.Add();
        await cluster.Rest();

        Assert.InRange(cluster.World.Now - started, TimeSpan.Zero, TimeSpan.FromSeconds(0.3));
    });

    [Fact]
    public void Steady_reads_are_one_call_each_and_renew_their_lease_twice_a_second() => cluster.Run(async () =>
    {
        var client = await Start(silos: 3);
        await client.Get(Keys[0], Never);
        var calls = new List<string>();
        cluster.Network.Arriving += calls.Add;

        for (var i = 0; i < 500; i++)
        {
            var started = cluster.World.Now;
            await client.Get(Keys[0], Never);
            Assert.InRange((cluster.World.Now - started).TotalMilliseconds, 0, 2 * cluster.Network.Latency);
            await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(9));
        }

        Assert.Equal(500, calls.Count(call => call == "Execute"));
        Assert.InRange(calls.Count(call => call == "Replicate"), 2 * 8, 2 * 12);
    });

    [Fact]
    public void A_rolling_restart_loses_no_node_and_no_key_and_refuses_no_client() => cluster.Run(async () =>
    {
        var client = await Start(silos: 3);
        var workload = new Workload(cluster.World, cluster.Protocol);
        var load = Task.WhenAll(Enumerable.Range(0, 4).Select(_ => workload.Call(client, cluster.Operator, readShare: 0.5)));

        foreach (var silo in cluster.Members.ToList())
        {
            await cluster.Drain(silo);
            cluster.Add();
            await cluster.Rest();
        }

        workload.IsOver = true;
        await load;
        Assert.Empty(workload.Refusals);
        Assert.Empty(Linearizability.Check([.. workload.History.Observations.Where(seen => workload.Keys.Contains(seen.Key))]));
        Assert.Equal(12, cluster.Leader.Driver.Roster.Count);
        Assert.All(await Task.WhenAll(Keys.Select(key => client.Get(key, Never).AsTask())), found => Assert.NotNull(found));
        Assert.All((await client.Status(Never)).Hosts, host => Assert.True(host.Owned.Keys > 0));
    });

    [Fact]
    public void With_three_of_four_silos_dead_each_key_is_right_or_lost() => cluster.Run(async () =>
    {
        var client = await Start(silos: 4);
        var kept = cluster.Members[3].Store.Replica.Within(KeyRange.All).Select(entry => entry.Key).ToHashSet();
        foreach (var silo in cluster.Members.Take(3).ToList())
        {
            silo.Process.IsDead = true;
            cluster.Evict(silo);
        }

        Assert.InRange(kept.Count, 1, Keys.Length - 1);
        foreach (var key in kept)
        {
            Assert.Equal([1], (await client.Get(key, Never))?.Value);
        }

        foreach (var read in Keys.Except(kept).Select(key => client.Get(key, Never).AsTask()))
        {
            await read.Quietly();
            Assert.Equal(Refusal.Lost, Assert.IsType<OverlayException>(read.Exception?.InnerException).Refusal);
        }
    });

    private static Task<Answer> ReadOn(SimulatedSilo silo, string key) => Task.Factory.StartNew(
        () => silo.Store.Execute(new Operation(OperationKind.Get, key)).AsTask(), Never, TaskCreationOptions.None, silo.Process).Unwrap();

    private static async Task<string> KeyOwnedBy(SimulatedSilo silo) =>
        Keys[Array.FindIndex(await Task.WhenAll(Keys.Select(key => ReadOn(silo, key))), answer => answer.Verdict == Verdict.Done)];

    private async Task<StoreClient> Start(int silos)
    {
        await cluster.Found(silos);
        await cluster.Apply([.. Enumerable.Range(0, 12).Select(index => Change.Join($"n{index}"))]);
        await cluster.Rest();
        var client = cluster.Connect(cluster.Operator);
        foreach (var key in Keys)
        {
            await client.Put(key, [1], null, Never);
        }

        return client;
    }
}
