using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Lab.Tests.Hosting;

public sealed class HealingTests(ITestOutputHelper output)
{
    [Fact]
    [Trait("Size", "Sweep")]
    public void The_messages_that_heal_a_death_grow_at_most_twofold_from_10_silos_to_100()
    {
        var (few, many) = (Heal(silos: 10, nodes: 1000, victim: 5), Heal(silos: 100, nodes: 10_000, victim: 5));

        Assert.Equal((100, 100), (few.NodesLost, many.NodesLost));
        Assert.InRange(many.Messages, 1, 2 * few.Messages);
    }

    [Fact]
    [Trait("Size", "Sweep")]
    public void The_fence_does_not_grow_with_the_nodes()
    {
        Assert.Equal(Heal(silos: 4, nodes: 400, victim: 1).FenceCalls, Heal(silos: 4, nodes: 8400, victim: 1).FenceCalls);
        Assert.Equal(Heal(silos: 4, nodes: 400, victim: 0).FenceCalls, Heal(silos: 4, nodes: 8400, victim: 0).FenceCalls);
    }

    [Theory]
    [InlineData("dex")]
    [InlineData("supervised-tree")]
    [InlineData("distance-halving")]
    public void Silos_arrive_and_drain_in_bounded_steps_with_requests_in_between_and_no_census(string kind)
    {
        var cluster = SimulatedHosts.Of(kind);
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 2, nodes: 150);
            List<StepReport> steps = [];
            cluster.StepEnded += steps.Add;

            var newcomer = cluster.Add();
            while (!steps.Exists(step => step.Kind == StepKind.Move))
            {
                await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(1));
            }

            await cluster.Apply(Change.Join("meanwhile"));
            Assert.True(cluster.Leader.Driver.IsMoving);
            Assert.InRange((await cluster.Whole()).Nodes.Count(node => node.Host == newcomer.Id), 50, 51);
            await cluster.Drain(cluster.Leader);

            Assert.Equal(151, (await cluster.Whole()).Nodes.Count);
            Assert.All(steps, step => Assert.True(step is { Census: null, Changed: <= 10 }, $"{step}"));
        });
    }

    [Fact]
    public void A_lease_keeps_the_time_that_it_had_left_through_deaths_arrivals_and_drains()
    {
        var cluster = SimulatedHosts.Dex();
        var lease = TimeSpan.FromSeconds(30);
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 4, nodes: 12);
            var profile = Profile.Of([new("address", "here")], lease);
            await cluster.Apply([.. ((string[])["silent", "renewing"])
                .Select(name => new Change(ChangeKind.Join, name, null, cluster.Leader.Id, profile))]);
            await cluster.Operator.Sleep(lease / 2);
            Assert.True(await cluster.Ask(driver => driver.Renew("silent")));
            var renewed = cluster.World.Now;

            cluster.Kill(cluster.Leader);
            while ((await cluster.Ask(async driver => await driver.Find(["silent"])))[0] is not null)
            {
                Assert.True(await cluster.Ask(driver => driver.Renew("renewing")));
                if (cluster.World.Now - renewed < lease * 0.8)
                {
                    cluster.Add();
                    await cluster.Drain(cluster.Leader);
                    await cluster.Operator.Sleep(TimeSpan.FromSeconds(4));
                }

                await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(100));
            }

            // Clocks drift by 3%, and a takeover holds the clock for a second and a half.
            Assert.InRange(cluster.World.Now - renewed, lease * 0.97, lease + TimeSpan.FromSeconds(5));
            Assert.False(await cluster.Ask(driver => driver.Renew("silent")));
            Assert.Equal(profile, (await cluster.Whole()).Nodes.Single(node => node.Name == "renewing").Identity.Profile);
        });
    }

    [Fact]
    public void A_lease_does_not_run_while_a_silent_copy_of_the_records_stops_its_renewal()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 3, nodes: 12);
            await cluster.Apply(new Change(ChangeKind.Join, "peer", Profile: Profile.Of(null, TimeSpan.FromSeconds(2))));

            cluster.Members[1].Process.IsDead = true;
            await cluster.Operator.Sleep(TimeSpan.FromSeconds(40));
            cluster.Evict(cluster.Members[1]);

            Assert.True(await cluster.Ask(driver => driver.Renew("peer")));
        });
    }

    [Fact]
    public void A_census_reads_and_installs_a_page_at_a_time()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 1, nodes: ViewPage.MaxNodes + 1);
            List<string> calls = [];
            cluster.Network.Arriving += calls.Add;

            await cluster.Command(driver => driver.Census("a test"));

            // The last install is the coordinator's.
            Assert.Equal([2, 3, 0], ((string[])["View", "Install", "Claims"]).Select(name => calls.Count(name.Equals)));
        });
    }

    [Fact]
    public void A_message_between_nodes_of_one_silo_is_no_call_between_silos()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 1, nodes: 1000);
            var (messages, calls) = (0L, 0);
            cluster.StepEnded += step => messages += step.Messages;
            cluster.Network.Arriving += method => calls += method == "Deliver" ? 1 : 0;

            await cluster.Apply(SimulatedHosts.Joins(100, "late"));

            Assert.InRange(messages, 100, long.MaxValue);
            Assert.Equal(0, calls);
        });
    }

    private Healing Heal(int silos, int nodes, int victim)
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos, nodes);
            cluster.Kill(cluster.Members[victim]);
            await cluster.Whole();
        });

        var healing = cluster.Leader.Driver.Healings.Last!;
        output.WriteLine($"{silos} silos, {nodes} nodes, {(victim == 0 ? "the sequencer's" : "another")} silo: {healing}");
        Assert.False(healing.ByCensus);
        return healing;
    }
}
