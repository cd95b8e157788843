using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Lab.Tests.Hosting;

public sealed class BroadcastTests
{
    private const int Nodes = 200;

    private long lastId;

    [Theory]
    [InlineData("dex")]
    [InlineData("skip-graph")]
    [InlineData("law-siu")]
    public void After_a_flood_a_broadcast_from_any_node_takes_one_message_for_each(string kind)
    {
        var overlay = new Simulator(Blueprint.Parse(kind), seed: 1);
        overlay.GrowTo(Nodes);

        var flood = overlay.Send("n7", new Broadcast(1, "n7", []));
        var alongTree = overlay.Send("n90", new Broadcast(2, "n90", []) { Tree = 1 });
        overlay.Recreate(["n3", "n4", "n5"]);
        var withGaps = overlay.Send("n91", new Broadcast(3, "n91", []) { Tree = 1 });

        Assert.All((Traffic[])[flood, alongTree, withGaps], traffic => Assert.Equal(Nodes, traffic.Outcomes.Count));
        Assert.Equal(Nodes, alongTree.Messages);
        Assert.InRange(withGaps.Messages, Nodes + 1, flood.Messages / 2);
    }

    [Fact]
    public void Broadcasts_that_wait_share_a_run_and_a_join_waits_for_one_run_at_most()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 3, Nodes);

            var reached = await cluster.Ask(async driver =>
            {
                var sent = Enumerable.Range(0, 200).Select(_ => driver.Broadcaster.Send(From("n1"))).ToList();
                await driver.Apply([Change.Join("late")]);
                return await Task.WhenAll(sent);
            });

            // The first went alone, before the others had come. They all met the joiner, on a tree that was made anew for it.
            Assert.Equal([Nodes, .. Enumerable.Repeat(Nodes + 1, 199)], reached);
            var runs = 0;
            cluster.Network.Arriving += call => runs += call == "Run" ? 1 : 0;
            await cluster.Ask(driver => Task.WhenAll(Enumerable.Range(0, 129).Select(_ => driver.Broadcaster.Send(From("n1")))));
            Assert.Equal(3, runs);
        });
    }

    [Fact]
    public void A_broadcast_that_a_death_cuts_short_goes_on_to_every_survivor_and_an_unknown_sender_fails_alone()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 4, Nodes);
            var (victim, parcels) = (cluster.Members[3], 0);
            var sender = cluster.Leader.Driver.Roster.Members
                .First(node => cluster.Leader.Driver.Slots[node.Id] != victim.Id).Name;
            cluster.Network.Arriving += call =>
            {
                if (call == "Deliver" && ++parcels == 3)
                {
                    cluster.Kill(victim);
                }
            };

            var sent = await cluster.Ask(async driver =>
            {
                Task<int>[] all = [.. ((string[])[sender, "nobody", sender]).Select(name => driver.Broadcaster.Send(From(name)))];
                await Protocols.Store.Calls.Quietly(Task.WhenAll(all));
                return all;
            });

            Assert.Equal((150, 150), (await sent[0], await sent[2]));
            Assert.Equal(Refusal.NotFound, Assert.IsType<OverlayException>(sent[1].Exception?.InnerException).Refusal);
        });
    }

    private Broadcast From(string node) => new(++lastId, node, [1]);
}
