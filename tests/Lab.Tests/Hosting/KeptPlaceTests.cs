using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Lab.Tests.Hosting;

public sealed class KeptPlaceTests
{
    private static readonly Profile Leased = new(new Dictionary<string, string>(), TimeSpan.FromHours(1));

    [Theory]
    [InlineData("dex")]
    [InlineData("supervised-tree")]
    [InlineData("skip-graph")]
    public void Leased_nodes_keep_their_links_through_an_arrival_a_drain_deaths_and_a_full_stop(string kind)
    {
        var cluster = new SimulatedCluster(Blueprint.Parse(kind).CreateProtocol(), seed: 1) { IsDurable = true };
        cluster.Run(async () =>
        {
            await cluster.Found(4);
            await cluster.Apply([.. SimulatedHosts.Joins(40).Select(join => join with { Profile = Leased })]);
            var links = Links(await cluster.Whole());

            cluster.Add();
            Assert.Equal(links, Links(await cluster.Whole()));
            await cluster.Drain(cluster.Leader);
            Assert.Equal(links, Links(await cluster.Whole()));
            cluster.Kill(cluster.Leader);
            Assert.Equal(links, Links(await cluster.Whole()));
            StopAndStart(cluster);
            Assert.Equal(links, Links(await cluster.Whole()));

            Assert.Equal((0, 1), (cluster.Leader.Driver.Totals.Censuses, cluster.Leader.Driver.Healings.Count));
        });
    }

    [Fact]
    public void The_recorded_nodes_are_those_of_the_last_commit_and_wait_for_no_step()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 3, nodes: 40);
            var links = Links(await cluster.Whole());

            var recorded = await cluster.Ask(async driver =>
            {
                var joins = driver.Apply(SimulatedHosts.Joins(5, "late"));
                var during = driver.Recorded();
                Assert.Equal((45, true, false), (driver.Roster.Count, during.IsCompleted, joins.IsCompleted));
                await joins;
                return await during;
            });

            Assert.Equal(links, Links(recorded.Unpack(cluster.Codec)));
        });
    }

    [Fact]
    public void With_disks_a_full_stop_brings_back_the_nodes_without_a_lease_too()
    {
        var cluster = new SimulatedCluster(Blueprint.Parse("dex").CreateProtocol(), seed: 1) { IsDurable = true };
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 3, nodes: 40);
            var links = Links(await cluster.Whole());

            StopAndStart(cluster);

            Assert.Equal(links, Links(await cluster.Whole()));
        });
    }

    [Fact]
    public void A_death_rehomes_only_the_vertices_of_the_nodes_without_a_lease()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Found(3);
            await cluster.Apply(
                [.. SimulatedHosts.Joins(60).Select((join, index) => index % 2 == 0 ? join : join with { Profile = Leased })]);
            var (before, victim) = (await cluster.Whole(), cluster.Members[1]);
            var crashing = before.Nodes.Where(node => node.Host == victim.Id && node.Identity.Profile is null).ToList();

            cluster.Kill(victim);

            Assert.Equal(before.Nodes.Except(crashing).Select(node => node.Id), (await cluster.Whole()).Nodes.Select(node => node.Id));
            var healing = cluster.Leader.Driver.Healings.Last!;
            Assert.Equal((20, 20 - crashing.Count, false), (healing.NodesLost, healing.NodesRejoined, healing.ByCensus));
            Assert.Equal(crashing.Sum(node => ((Protocols.Dex.IVertexOwner)node.State).Vertices.Count), healing.VerticesRehomed);
        });
    }

    [Fact]
    public void Records_that_are_lost_with_the_sequencer_are_made_again_from_the_survivors_by_a_census()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 5, nodes: 50);
            var (before, victim) = (await cluster.Whole(), cluster.Leader);
            var records = cluster.Connect(cluster.Operator, SimulatedCluster.RecordSpace, silo => silo.Records);
            await RecordLog.Erase(records, cluster.Space.Id);

            cluster.Kill(victim);

            Assert.Equal(
                before.Nodes.Where(node => node.Host != victim.Id).Select(node => node.Id),
                (await cluster.Whole()).Nodes.Select(node => node.Id));
            Assert.Equal(1, cluster.Leader.Driver.Totals.Censuses);
        });
    }

    [Fact]
    public void A_log_keeps_entries_of_any_length_and_shuts_out_its_earlier_writer()
    {
        var cluster = SimulatedHosts.Dex();
        cluster.Run(async () =>
        {
            await cluster.Found(3);
            var store = cluster.Connect(cluster.Operator, SimulatedCluster.RecordSpace, silo => silo.Records);
            var (first, second) = (NewLog(), NewLog());
            byte[][] entries = [.. ((int[])[3, 0, 1500, 7, 508, 20]).Select(length => Enumerable.Repeat((byte)length, length).ToArray())];
            Assert.Empty((await first.Claim())!);
            await first.Rewrite(entries[..3]);
            foreach (var entry in entries[3..])
            {
                await first.Append(entry);
            }

            Assert.Equal(entries, await second.Claim());
            await Assert.ThrowsAsync<OverlayException>(() => first.Append([1]));
            await second.Rewrite([[2]]);
            await cluster.Operator.Sleep(TimeSpan.FromSeconds(1));

            Assert.Equal([2], Assert.Single((await first.Claim())!));
            Assert.Equal(1, await store.ScanPrefix($"{99:x16}").CountAsync());

            RecordLog NewLog() => new(() => Task.FromResult(store), overlay: 99, tailBytes: 16, cluster.World.Fork());
        });
    }

    private static void StopAndStart(SimulatedCluster cluster)
    {
        var silos = cluster.Members.ToList();
        silos.ForEach(silo => silo.Process.IsDead = true);
        silos.ForEach(cluster.Evict);
        silos.ForEach(silo => cluster.Restart(silo));
    }

    private static string[] Links(OverlayView view) =>
        [.. view.Nodes.Select(node => $"{node.Name} {node.Id}: {string.Join(' ', node.State.Neighbors())}")];
}
