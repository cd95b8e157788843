using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Lab.Tests.Hosting;

public sealed class AmendmentTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(1, Traits = ["Size", "Sweep"])]
    [InlineData(3, Traits = ["Size", "Sweep"])]
    public void A_death_at_any_call_of_a_takeover_leaves_one_owner_and_a_late_try_changes_nothing(int victim)
    {
        var strikes = 0;
        for (var struck = true; struck; strikes++)
        {
            var (cluster, calls) = (SimulatedHosts.Dex(), strikes);
            cluster.Run(async () =>
            {
                await cluster.Found(4);
                await cluster.Apply([.. SimulatedHosts.Joins(8).Select(join => join with { Profile = OwnedBy("first") })]);
                await cluster.Rest();
                var silo = cluster.Members[victim];
                cluster.Network.Arriving += method =>
                {
                    if (method is "Amend" or "Commit" && calls-- == 0)
                    {
                        cluster.Kill(silo);
                    }
                };

                var takeover = new NodeAmendment(7, "n3", OwnedBy("second"), IfTicket: null);
                await cluster.Command(driver => driver.Amend(takeover));
                (struck, calls) = (calls < 0, -1);
                await cluster.Command(driver => driver.Amend(new NodeAmendment(8, "n3", OwnedBy("third"), Ticket.Of("second"))));
                await cluster.Command(driver => driver.Amend(takeover));

                Assert.Equal(OwnedBy("third"), (await cluster.Whole()).Nodes.Single(node => node.Name == "n3").Identity.Profile);
                Assert.True(await cluster.Ask(driver => driver.Renew("n3", Ticket.Of("third"))));
                Assert.Equal(0, cluster.Leader.Driver.Totals.Censuses);
            });
        }

        Assert.InRange(strikes, 4, 20);
    }

    private static Profile OwnedBy(string process) =>
        Profile.Of([new("process", process)], TimeSpan.FromHours(1))! with { Ticket = Ticket.Of(process) };
}
