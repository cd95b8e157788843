using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Hosting;

public sealed class RecordedItemTests
{
    private static readonly Profile Leased = new(new Dictionary<string, string>(), TimeSpan.FromHours(1));

    [Theory]
    [InlineData("distance-halving")]
    [InlineData("overlapping-dh")]
    public void Every_share_is_kept_through_an_arrival_a_drain_and_a_death(string kind)
    {
        var cluster = SimulatedHosts.Of(kind);
        cluster.Run(async () =>
        {
            await Start(cluster);
            await cluster.Ask(driver => Task.WhenAll(Enumerable.Range(0, 100).Select(item => Write(driver, $"item {item}"))));

            // A repair hands shares to nodes that it does not otherwise touch.
            await cluster.Apply(Change.Leave("n3"), Change.Leave("n4"));
            var shares = await Shares(cluster);
            Assert.Equal(100, shares.DistinctBy(share => share.Key).Count());

            cluster.Add();
            Assert.Equal(shares, await Shares(cluster));
            await cluster.Drain(cluster.Leader);
            Assert.Equal(shares, await Shares(cluster));
            cluster.Kill(cluster.Leader);
            Assert.Equal(shares, await Shares(cluster));
        });
    }

    [Fact]
    public void No_cache_serves_an_old_version_after_nodes_have_moved_and_others_have_left()
    {
        var cluster = new SimulatedCluster(Blueprint.Parse("distance-halving", "threshold=1").CreateProtocol(), seed: 1);
        cluster.Run(async () =>
        {
            await Start(cluster);
            for (var round = 0; round < 10; round++)
            {
                var written = (ItemWritten)(await cluster.Ask(driver => Write(driver, "hot"))).Outcomes[0];
                for (var read = 0; read < 100; read++)
                {
                    var (silo, query) = (cluster.World.OneOf(cluster.Members), new GetItem("hot", ItemLookup.Cached));
                    Outcome answer = null!;
                    await silo.Process.Start(async () => answer = (await silo.Overlay.Ask(NodeId.None, query)).Traffic.Outcomes[0]);
                    Assert.Equal(written.Version, Assert.IsType<ItemRead>(answer).Version);
                }

                cluster.Add();
                await cluster.Drain(cluster.Leader);
                await cluster.Apply(Change.Leave($"n{round}"), Change.Join($"late{round}"));
                await cluster.Rest();
            }
        });
    }

    [Fact]
    public void A_write_is_applied_once_whenever_its_epoch_ends()
    {
        var cluster = SimulatedHosts.Of("overlapping-dh");
        cluster.Run(async () =>
        {
            await Start(cluster);
            for (var version = 1; version <= 60; version++)
            {
                var delay = TimeSpan.FromMilliseconds(version / 2.0) * cluster.Network.Latency;
                var written = await cluster.Ask(async driver =>
                {
                    var write = Write(driver, "item");
                    await cluster.Leader.Process.Sleep(delay);
                    driver.Interrupt();
                    return await write;
                });

                Assert.Equal(version, Assert.IsType<ItemWritten>(written.Outcomes[0]).Version);
                Assert.All(await Shares(cluster), share => Assert.Equal(version, share.Version));
            }
        });
    }

    [Fact]
    public void A_write_from_a_node_that_has_gone_is_refused()
    {
        var cluster = SimulatedHosts.Of("distance-halving");
        cluster.Run(async () =>
        {
            await Start(cluster);
            var gone = cluster.Leader.Driver.Roster["n3"].Id;
            await cluster.Apply(Change.Leave("n3"));

            await cluster.Command(driver => Assert.ThrowsAsync<OverlayException>(() => driver.Write(gone, new WriteItem("item", [1], 1))));
        });
    }

    private static Task<Traffic> Write(Protocols.Hosting.OverlayDriver driver, string key) =>
        driver.Write(NodeId.None, new WriteItem(key, [1], Needed: 1));

    private static async Task Start(SimulatedCluster cluster)
    {
        await cluster.Found(4);
        await cluster.Apply([.. SimulatedHosts.Joins(30).Select(join => join with { Profile = Leased })]);
        await cluster.Rest();
    }

    private static async Task<List<(string Node, string Key, long Version)>> Shares(SimulatedCluster cluster) =>
    [
        .. from node in (await cluster.Whole()).Nodes
           from share in (node.State as ItemState)?.Shares ?? []
           select (node.Name, share.Key, share.Version),
    ];
}
