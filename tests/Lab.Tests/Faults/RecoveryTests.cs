using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Lab.Tests.Faults.SimulatedStore;

namespace OrleansOverlay.Lab.Tests.Faults;

/// <summary>Deaths, evictions and clocks among silos without data folders.</summary>
public sealed class RecoveryTests
{
    private readonly SimulatedCluster cluster = InMemory();

    [Fact]
    public void An_evicted_primary_stops_reading_before_its_successor_writes() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var evicted = cluster.Members.Single(silo => silo.CopyOf(Keys[0]).Primary is not null);
        await client.Get(Keys[0], Never);

        evicted.Process.Side = 1;
        cluster.Evict(evicted);
        Assert.True(await Reads(evicted, Keys[0]));
        await client.Put(Keys[0], [2], null, Never);

        Assert.False(await Reads(evicted, Keys[0]));
    });

    [Fact]
    public void An_evicted_side_with_every_copy_stops_serving_before_the_others_call_its_keys_lost() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 4);
        var (survivor, evicted) = (cluster.Members[0], cluster.Members.Skip(1).ToList());
        var gone = Keys.ToLookup(key => !survivor.CopyOf(key).IsInSync);
        var key = gone[true].First();
        var primary = evicted.Single(silo => silo.CopyOf(key).Primary is not null);

        evicted.ForEach(silo => silo.Process.Side = 1);
        evicted.ForEach(cluster.Evict);
        Assert.True(await Reads(primary, key));
        await cluster.Until(() => cluster.Store.LostRanges.Length > 0);

        Assert.False(await Reads(primary, key));
        Assert.Equal(Keys.Select(key => gone[true].Contains(key) ? Refusal.Lost : (Refusal?)null), await cluster.Refusals());
        await client.AcceptLoss(Never);
        Assert.Null(await client.Get(key, Never));
    });

    [Fact]
    public void An_outage_of_the_membership_table_alone_stops_nothing() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 4);
        cluster.IsMembershipDown = true;

        for (var second = 0; second < 12; second++)
        {
            Assert.InRange(await cluster.LongestWait(client, Keys[..20]), 0, 0.1);
            await cluster.Sleep(1);
        }
    });

    [Fact]
    public void Steady_reads_are_one_call_each_and_renew_their_lease_twice_a_second() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        Dictionary<string, int> calls = [];
        cluster.Network.Arriving += method => calls[method] = calls.GetValueOrDefault(method) + 1;

        for (var read = 0; read < 1000; read++)
        {
            await client.Get(Keys[0], Never);
            await cluster.Sleep(0.009);
        }

        Assert.Equal(1000, calls["Execute"]);
        Assert.InRange(calls["Replicate"], 2 * 18, 2 * 24);
    });

    [Fact]
    public void A_rolling_restart_loses_no_key_and_refuses_no_client() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);

        foreach (var silo in cluster.Members.ToList())
        {
            var drain = cluster.Drain(silo);
            while (!drain.IsCompleted)
            {
                Assert.InRange(await cluster.LongestWait(client, Keys[..20]), 0, 0.3);
            }

            cluster.Add();
            await cluster.Until(() => cluster.HasAllCopies);
        }

        await client.AllAre(1);
    });

    [Fact]
    public void A_clock_that_is_a_day_ahead_for_five_seconds_deletes_no_key() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        await Task.WhenAll(Keys.Select(key => client.Put(key, [2], TimeSpan.FromSeconds(60), null, Never).AsTask()));

        cluster.Members[0].Process.ClockStep = TimeSpan.FromDays(1);
        await cluster.Sleep(5);
        await client.AllAre(2);
        cluster.Members[0].Process.ClockStep = TimeSpan.Zero;

        await cluster.Sleep(60);
        Assert.Equal(0, cluster.Store.Keys);
    });

    private async Task<bool> Reads(SimulatedSilo silo, string key)
    {
        var answer = default(Answer);
        var read = silo.Process.Start(async () => answer = await silo.Keys.Execute(new Operation(OperationKind.Get, key)));
        await read.Within(TimeSpan.FromMilliseconds(20), cluster.Operator.Time);
        return answer.Verdict == Verdict.Done;
    }
}
