using System.Text.Json.Nodes;
using OrleansOverlay.Protocols.Cells.Interval;
using OrleansOverlay.Protocols.Quorums;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Items, caches, quorums, look-ahead and the skip graph's walks, from Wieder's thesis, on real silos.</summary>
[Collection(SharedCluster.Name), Trait("Size", "Sweep")]
public sealed class ThesisCommandTests(SharedCluster shared) : IAsyncDisposable
{
    private readonly TestCluster cluster = shared.Cluster;
    private readonly string name = shared.Cluster.NewName();

    public async ValueTask DisposeAsync() => await cluster.Client.Drop(name, Token);

    [Fact]
    public async Task Items_on_the_overlapping_graph_outlive_their_owner_and_every_lookup_reads_them()
    {
        var overlay = await Create(40, "overlapping-dh");
        await Json("item", "put", "whole", "old");
        Assert.Equal(2, (int)(await Json("item", "put", "whole", "new", "--from", "n1"))["version"]!);
        Assert.Equal(2, (int)(await Json("item", "put", "coded", "in shares", "--needed", "2"))["needed"]!);

        foreach (var key in (string[])["whole", "coded"])
        {
            var owner = (await overlay.View(cancellation: Token)).Nodes
                .Single(node => node.State.Ranges().Any(range => range.Contains(Position.Hashed(key))));
            await overlay.Crash(owner.Name, Token);
        }

        foreach (var lookup in (string[])["simple", "spam-resistant", "cached"])
        {
            Assert.Equal("new", (string)(await Json("item", "get", "whole", "--lookup", lookup))["value"]!);
        }

        Assert.Equal("in shares", (string)(await Json("item", "get", "coded"))["value"]!);
        (await Run("item", "get", "coded", "--lookup", "cached")).Refused(2, "erasure-coded");
        (await Run("item", "put", "large", new string('x', PutItem.MaxValueBytes + 1))).Refused(2, "65,536 bytes");
        (await Run("item", "del", "whole")).Ok();
        (await Run("item", "get", "whole")).Refused(1, "no item 'whole'");
    }

    [Fact]
    public async Task Caching_cuts_the_busiest_nodes_load_fivefold_for_one_hot_item_and_relieves_several_at_once()
    {
        var overlay = await Create(256, "distance-halving", "ids=cyclic", "threshold=8");
        string[] keys = ["alone", "a", "b", "c"];
        await Task.WhenAll(keys.Select(key => overlay.Items.Put(key, [1], cancellation: Token)));

        var one = await Json("item", "bench", "alone", "--reads", "600");
        var several = await Json("item", "bench", "a", "b", "c", "--reads", "900");

        Assert.Equal(600, (int)one["uncached"]!["mostHandled"]!);
        Assert.InRange((int)one["cached"]!["mostHandled"]!, 1, 600 / 5);
        Assert.InRange((int)several["uncached"]!["mostAnswered"]!, 300, 900);
        Assert.InRange((int)several["cached"]!["mostAnswered"]!, 1, 300 / 5);

        await overlay.Items.Put("a", [2], cancellation: Token);
        var reads = await Task.WhenAll(Enumerable.Range(0, 50).Select(_ => overlay.Items.Get("a", ItemLookup.Cached, null, Token)));
        Assert.All(reads, read => Assert.Equal([2], read.Value!));

        var busy = (await Json("item", "epoch"))["items"]!.AsArray();
        Assert.Equal(keys.Order(), busy.Where(item => (int)item!["copies"]! > 10).Select(item => (string)item!["key"]!).Order());
        Assert.All((await overlay.Items.EndEpoch(cancellation: Token)).Values, idle => Assert.Equal(1, idle.Copies));
    }

    [Fact]
    public async Task Probes_are_messages_so_a_quorum_goes_round_nodes_that_crashed_after_the_view()
    {
        var overlay = await Create(50, "voronoi");
        var view = await overlay.View(cancellation: Token);
        var system = new DynamicPaths(view);
        var first = (await Search()).Quorum!;
        var victim = first.Across.Elements[first.Across.Elements.Length / 2];

        await overlay.Crash(system.NameOf(victim), Token);
        var second = await Search();

        Assert.Equal([victim], second.Probes.Where(probe => !probe.Value).Select(probe => probe.Key));
        Assert.DoesNotContain(victim, second.Quorum!.Elements);
        var report = await Json("quorum", "--probing", "non-adaptive", "--patience", "60");
        Assert.Equal((int)report["probes"]!, (int)report["answered"]!);

        Task<ProbeResult> Search() =>
            system.FindAsync(Probing.Adaptive, element => overlay.Probe(view.Nodes[element], Limit, Token), new Random(1));
    }

    [Fact]
    public async Task A_quorum_of_the_Paths_network_runs_along_its_links_after_churn()
    {
        var overlay = await Create(44, "paths");
        await overlay.Apply([Change.Crash("n2"), Change.Leave("n9")], Token);

        var report = await Json("quorum", "--down", "n20", "--patience", "60");

        Assert.Equal(("Paths of order 4", 41), ((string)report["system"]!, (int)report["nodes"]!));
        var nodes = (await overlay.View(cancellation: Token)).Nodes.ToDictionary(node => node.Name);
        foreach (var path in new[] { report["across"]!, report["up"]! }.Select(path => path.AsArray().GetValues<string>().ToList()))
        {
            Assert.InRange(path.Count, 5, 41);
            Assert.DoesNotContain("n20", path);
            Assert.All(path.Zip(path.Skip(1)), hop => Assert.Contains(nodes[hop.Second].Id, nodes[hop.First].State.Neighbors()));
        }

        Assert.Empty(await overlay.Check(Token));
        (await Run("quorum", "--hold", "lock")).Refused(2, "voronoi");
    }

    [Theory]
    [InlineData("chord")]
    [InlineData("skip-graph")]
    public async Task Hashes_find_no_stale_list_after_churn_and_each_one_that_a_node_has_lost(string kind)
    {
        var overlay = await Create(30, kind, "routing=non");
        await overlay.Apply([Change.Crash("n2"), Change.Leave("n3"), Change.Join("late")], Token);
        var linkEnds = (await overlay.View(cancellation: Token)).Nodes.Sum(node => node.State.Neighbors().Count);

        var quiet = await Json("keep-alive");
        var mending = await Json("keep-alive", "--forget", "n1");

        Assert.Equal((linkEnds, 0), ((int)quiet["messages"]!, (int)quiet["mended"]!));
        Assert.Equal((await overlay.Neighbors("n1", Token)).Count, (int)mending["mended"]!);
        (await Run("item", "get", "key")).Refused(2, "holds no items");
    }

    [Fact]
    public async Task A_skip_graph_samples_evenly_by_its_own_walk()
    {
        Assert.True((await Create(16, "skip-graph")).Peers.HasOwnWalk);

        var drawn = (await Json("sample", "--from", "n1", "--count", "1600"))["nodes"]!.AsArray().CountBy(node => (string)node!).ToList();

        // Each count has a mean of 100 and a deviation of 10.
        Assert.Equal(16, drawn.Count);
        Assert.All(drawn, node => Assert.InRange(node.Value, 40, 170));
        (await Run("keep-alive")).Refused(2, "routing=non");
    }

    [Fact]
    public async Task Balanced_joins_share_out_keys_that_names_would_leave_to_one_node()
    {
        var overlay = await Create(1, "skip-graph", "join=balanced");
        string[] keys = [.. Enumerable.Range(0, 320).Select(number => $"user/{number * number}")];
        await Task.WhenAll(keys.Select(key => overlay.Keys.Put(key, [1], cancellation: Token).AsTask()));

        (await Run("join", "--count", "15")).Ok();
        Assert.All(await Loads(), load => Assert.Equal(20, load));
        (await Run("join", "alice", "--meta", "port=80")).Ok();

        Assert.Equal([10, 10, 20], (await Loads()).Order().Take(3));
        Assert.Empty(await overlay.Check(Token));
        Assert.Equal(keys.Length, (await overlay.Range(null, null, 1000, Token)).Entries.Length);

        async Task<IEnumerable<int>> Loads() => (await overlay.View(cancellation: Token)).Nodes
            .Select(node => keys.Count(key => ((SkipState)node.State).Serves(Position.Ordered(key))));
    }

    private Task<Overlay> Create(int nodes, string kind, params string[] settings) =>
        cluster.Create(nodes, Blueprint.Parse(kind, settings), name);

    private Task<Ran> Run(params string[] arguments) => cluster.Console([.. arguments, "--overlay", name]);

    private async Task<JsonNode> Json(params string[] arguments) => (await Run([.. arguments, "--json"])).Ok().Json;
}
