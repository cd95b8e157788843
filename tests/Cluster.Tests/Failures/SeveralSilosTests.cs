namespace OrleansOverlay.Cluster.Tests;

[Collection(nameof(FailingCluster))]
public sealed class SeveralSilosTests(FailingCluster fixture)
{
    private readonly TestCluster cluster = fixture.Cluster;

    [Fact, Trait("Size", "Sweep")]
    public async Task Two_of_five_silos_killed_at_once_lose_nothing()
    {
        var silos = await fixture.Reset(silos: 5);
        var overlay = await cluster.Create(100);
        await using var load = await Workload.Start(overlay);
        var sequencer = (await cluster.Client.Silos(Token)).SequencerOf(overlay.Name);

        await cluster.Kill(sequencer, silos.First(silo => silo.Id != sequencer.Id));

        Assert.Equal(60, (await overlay.Healed(silos: 3)).Nodes.Count);
        await load.Advances();
        await load.Verify(Keys.Of(overlay.Keys));
    }

    [Fact]
    public async Task A_second_silo_killed_during_the_repair_of_the_first_loses_nothing()
    {
        var silos = await fixture.Reset(silos: 5);
        var overlay = await cluster.Create(1000);
        await using var load = await Workload.Start(overlay);
        var sequencer = (await cluster.Client.Silos(Token)).SequencerOf(overlay.Name);
        var gate = cluster.Client.Link.ServicesOf(sequencer.Id).Overlays;

        await cluster.Kill(silos.First(silo => silo.Id != sequencer.Id));
        await Until("the repair has begun", async () => await gate.StatusOf(overlay.Info.Id) is { Repairing: true, Silos.Length: 4 });
        await cluster.Kill(sequencer);

        Assert.Equal(600, (await overlay.Healed(silos: 3)).Nodes.Count);
        await load.Advances();
        await load.Verify(Keys.Of(overlay.Keys));
    }

    [Fact]
    public async Task A_silo_that_wakes_after_its_eviction_serves_no_read_and_acknowledges_no_write()
    {
        await fixture.Reset(silos: 4);
        var overlay = await cluster.Create(40);
        var sleeper = (await cluster.Client.Silos(Token)).SequencerOf(overlay.Name);
        using var http = new HttpClient { BaseAddress = new Uri(sleeper.Http!) };
        var (direct, throughSleeper) = (Keys.Of(overlay.Keys), Keys.Of(http, overlay.Name));
        await using var load = await Workload.Start(direct, throughSleeper);
        var (gateway, incarnation) = (SiloAddress.New(System.Net.IPEndPoint.Parse(sleeper.Gateway!), 0), overlay.Info.Id.Incarnation);
        var store = new RemoteStore(cluster.Grains.StoreServiceOn(gateway), incarnation);
        Operation[] reads = [.. Workload.AllKeys.Select(key => new Operation(OperationKind.Get, key))];
        Assert.Contains(await store.ExecuteBatch(reads), answer => answer.Verdict == Verdict.Done);

        await Programs.Signal(sleeper.Pid!.Value, "STOP");
        await overlay.Healed(silos: 3);
        await Task.WhenAll(Workload.AllKeys.Select(key => load.Put(direct, key, "written while it slept", null)));

        // These wait in the sleeper's socket, so they are the first thing that it sees.
        var asked = reads.Concat(reads.Select((read, index) => new Operation(OperationKind.Put, read.Key, [1], Id: new(index + 1, 1))))
            .Select(operation => store.Execute(operation).AsTask()).ToList();
        await Programs.Signal(sleeper.Pid.Value, "CONT");
        Assert.True(await cluster.ProcessOf(sleeper).EndsWithin(Limit, Token), "an evicted silo must end");

        Assert.DoesNotContain(asked, call => call is { IsCompletedSuccessfully: true, Result.Verdict: Verdict.Done or Verdict.Absent });
        await overlay.Healed(silos: 3);
        await load.Verify(direct);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3, Traits = ["Size", "Sweep"])]
    public async Task A_rolling_restart_loses_no_node_and_no_key_and_fails_no_call(int replaced)
    {
        var old = (await fixture.Reset(silos: 3))[..replaced];
        var overlay = await cluster.Create(90);
        var names = (await overlay.View(thorough: false, Token)).Names().ToList();
        await using var load = await Workload.Start(overlay);

        foreach (var (index, silo) in old.Index())
        {
            await cluster.Resize(4);
            Assert.All((await overlay.Status(Token)).Silos, share => Assert.InRange(share.Nodes, 21, 23));
            if (index == 0)
            {
                await Programs.Signal(silo.Pid!.Value, "TERM");
                Assert.True(await cluster.ProcessOf(silo).EndsWithin(Limit, Token));
            }
            else
            {
                (await cluster.Console("cluster", "stop-silo", silo.Name)).Ok();
            }

            Assert.Equal(names, (await overlay.Healed(silos: 3)).Names());
        }

        Assert.Empty((await cluster.Silos()).Select(silo => silo.Id).Intersect(old.Select(silo => silo.Id)));
        await load.Verify(Keys.Of(overlay.Keys));
        Assert.Empty(load.Failures);
    }

    [Fact]
    public async Task With_three_of_four_silos_killed_each_key_is_right_or_lost()
    {
        await fixture.Reset(silos: 4);
        await Catastrophe.KillAllButOne(cluster);
    }
}
