using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

/// <summary>Section 2.4 of the thesis: caching on the active tree.</summary>
public sealed class HotSpotTests
{
    private const int C = 10;

    [Theory]
    [InlineData("single")]
    [InlineData("cyclic")]
    public void At_the_end_of_each_epoch_the_active_tree_has_at_most_4q_over_c_nodes(string ids)
    {
        var simulator = WithItem($"distance-halving ids={ids} threshold={C}", 1024);
        foreach (var q in (int[])[5, 30, 1000, 1000, 640, 320, 2000, 100, 9, 500, 0])
        {
            var (tree, _) = HotSpot.Epoch(simulator, "hot", q);

            Assert.Equal(q, tree.Reads);
            Assert.Equal(Copies(simulator), tree.Copies);
            Assert.InRange(tree.Copies, Math.Max(1, q / (4 * C)), Math.Max(1, 4 * q / C));
        }
    }

    [Fact]
    public void The_busiest_nodes_load_falls_from_q_to_about_c_times_the_depth()
    {
        const int Q = 1024;
        var simulator = WithItem($"distance-halving ids=cyclic lookup=two-phase threshold={C}", 1024);

        Assert.True(HotSpot.Uncached(simulator, "hot", Q) >= Q);
        Assert.InRange(HotSpot.Epoch(simulator, "hot", Q).Busiest, C, C * Math.Log2((double)Q / C));
    }

    [Fact]
    public void Where_covers_overlap_the_caches_spread_reads_further_than_the_holders_alone_do()
    {
        var simulator = WithItem($"overlapping-dh ids=multiple threshold={C}", 512);

        var (plain, cached) = (Loads(ItemLookup.Simple), Loads(ItemLookup.Cached));

        Assert.InRange(cached.MostAnswered, C, plain.MostAnswered / 3);
        Assert.InRange(cached.MostHandled, C, plain.MostHandled);

        NodeLoads Loads(ItemLookup lookup) => NodeLoads.Of(
            Enumerable.Range(0, 1000).Select(_ => simulator.Send(simulator.AnyNode(), new Metered(new GetItem("hot", lookup)))));
    }

    [Fact]
    public void A_put_reaches_every_copy_in_as_many_rounds_as_the_tree_is_deep()
    {
        var simulator = WithItem($"distance-halving ids=cyclic threshold={C}", 256);
        var (tree, _) = HotSpot.Epoch(simulator, "hot", 600);
        var owner = simulator.Route("n1", Position.Hashed("hot"))!.Owner.Name;

        var update = simulator.Send(owner, new PutItem("hot", [2], 2));

        Assert.Equal((tree.Copies, tree.Depth + 1), (update.Messages, update.Rounds));
        AssertEveryReadSees(simulator, 2, 600);
    }

    [Theory]
    [InlineData("distance-halving redundancy=1")]
    [InlineData("distance-halving redundancy=1 ids=cuckoo degree=3")]
    [InlineData("overlapping-dh ids=cyclic")]
    public void Churn_leaves_no_copy_that_a_later_put_misses(string overlay)
    {
        var simulator = WithItem($"{overlay} threshold=2", 80);
        for (var version = 2; version < 60; version++)
        {
            simulator.DropAny();
            simulator.GrowTo(80);
            simulator.Ask<ItemStored>(new PutItem("hot", [(byte)version], version));
            AssertEveryReadSees(simulator, version, 40);
        }

        Assert.True(Copies(simulator) > 10);
        Assert.Equal(simulator.Ask<ActiveTreeSize>(new EndCacheEpoch("hot")).Copies, Copies(simulator));
    }

    [Theory]
    [InlineData("distance-halving redundancy=1")]
    [InlineData("overlapping-dh degree=3")]
    public void Nodes_that_lose_their_caches_leave_no_copy_that_a_later_put_misses(string overlay)
    {
        var simulator = WithItem($"{overlay} threshold=2", 80);
        for (var version = 2; version < 40; version++)
        {
            simulator.Recreate(simulator.Roster.Members.Where(_ => simulator.Random.Next(3) == 0).Select(node => node.Name));
            if (version % 2 == 0)
            {
                simulator.DropAny();
                simulator.GrowTo(80);
            }

            simulator.Ask<ItemStored>(new PutItem("hot", [(byte)version], version));
            AssertEveryReadSees(simulator, version, 100);
        }
    }

    [Fact]
    public void Demand_grows_back_a_branch_that_was_lost()
    {
        var simulator = WithItem($"distance-halving ids=cyclic threshold={C}", 256);
        HotSpot.Epoch(simulator, "hot", 1000);
        var root = simulator.Route("n1", Position.Hashed("hot"))!.Owner;

        simulator.Recreate(simulator.Roster.Members.Where(node => node != root).Select(node => node.Name));

        Assert.InRange(HotSpot.Epoch(simulator, "hot", 1000).Busiest, C, 200);
    }

    private static Simulator WithItem(string overlay, int nodes)
    {
        var simulator = Rings.Grown(overlay, nodes);
        simulator.Ask<ItemStored>(new PutItem("hot", [1], 1));
        return simulator;
    }

    private static int Copies(Simulator simulator) => simulator.Roster.Members.Sum(node => ((ItemNode)simulator[node.Name]).Trees.Count);

    private static void AssertEveryReadSees(Simulator simulator, int version, int reads)
    {
        for (var i = 0; i < reads; i++)
        {
            var read = simulator.Ask<ItemRead>(new GetItem("hot", ItemLookup.Cached));
            Assert.Equal(version, read.Version);
            Assert.Equal([(byte)version], read.Value!);
        }
    }
}
