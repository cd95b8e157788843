using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Lab.Tests.Hosting;

public sealed class AtomicStepTests
{
    private static readonly string[] StepCalls = ["Spawn", "NeighborsOf", "Remove", "Run", "Deliver", "ChangedStates", "Execute", "Commit"];

    [Theory]
    [InlineData(0)]
    [InlineData(1, Traits = ["Size", "Sweep"])]
    [InlineData(4, Traits = ["Size", "Sweep"])]
    public void A_death_at_any_call_of_a_step_leaves_its_changes_applied_exactly_once(int victim)
    {
        var leased = new Profile(new Dictionary<string, string>(), TimeSpan.FromHours(1));
        var strikes = 0;
        for (var struck = true; struck; strikes++)
        {
            var (cluster, calls) = (SimulatedHosts.Dex(), strikes);
            cluster.Run(async () =>
            {
                await cluster.Found(5);
                await cluster.Apply([.. SimulatedHosts.Joins(10).Select(join => join with { Profile = leased })]);
                await cluster.Rest();
                var silo = cluster.Members[victim];
                cluster.Network.Arriving += method =>
                {
                    if (StepCalls.Contains(method) && calls-- == 0)
                    {
                        cluster.Kill(silo);
                    }
                };

                Change[] changes = [Change.Leave("n3"), Change.Join("new") with { Profile = leased }];
                await cluster.Apply(changes, request: 7);
                (struck, calls) = (calls < 0, -1);
                await cluster.Apply(Change.Leave("new"), Change.Join("n3") with { Profile = leased });
                await cluster.Apply(changes, request: 7);

                Assert.Equal(
                    Enumerable.Range(0, 10).Select(index => $"n{index}"), (await cluster.Whole()).Nodes.Select(node => node.Name).Order());
                Assert.Equal(0, cluster.Leader.Driver.Totals.Censuses);
            });
        }

        Assert.InRange(strikes, 20, 400);
    }

    [Fact]
    public void A_lost_message_undoes_the_step_which_then_runs_again_without_a_census()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 4, nodes: 40);
            var failures = 0;
            cluster.Failed += _ => (failures, cluster.Network.LossRate) = (failures + 1, 0);
            cluster.Network.Arriving += method =>
                cluster.Network.LossRate = method == "Deliver" && failures == 0 && cluster.Network.Lost == 0 ? 1 : 0;

            await cluster.Apply(Change.Join("late"));

            Assert.Equal((41, 1, 0), ((await cluster.Whole()).Nodes.Count, failures, cluster.Leader.Driver.Totals.Censuses));
        });
    }

    [Fact]
    public void A_host_that_is_sent_an_old_commit_stops_and_says_why()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 3, nodes: 5);
            var (silo, epoch) = (cluster.Members[1], cluster.Repaired!.Epoch);
            var host = silo.Overlay;
            Exception? halted = null;
            silo.Overlay.Halted += violation => halted = violation;

            await Assert.ThrowsAsync<OverlayException>(() =>
                silo.Process.Start(async () => await host.Commit(epoch, new StepRecord(1, [silo.Id], new Checkpoint()))));

            Assert.Contains("a host records commits once each", halted?.Message, StringComparison.Ordinal);
            await Assert.ThrowsAsync<OverlayException>(() => silo.Process.Start(() => host.Progress(epoch)));
        });
    }
}
