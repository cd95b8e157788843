using OrleansOverlay.Protocols.Cells.Interval;
using OrleansOverlay.Protocols.Quorums;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>What the thesis's features keep in their nodes, through a silo's death and another's arrival.</summary>
[Trait("Size", "Sweep")]
public sealed class ThesisFailureTests
{
    [Fact]
    public async Task Acknowledged_items_outlive_a_full_stop()
    {
        await using var cluster = await TestCluster.Start(silos: 2, durable: true);
        var overlay = await cluster.Create(12, Blueprint.Parse("distance-halving"));
        string[] keys = [.. Enumerable.Range(0, 20).Select(number => $"item {number}")];
        await Task.WhenAll(keys.Select(key => overlay.Items.Put(key, [1], cancellation: Token)));
        await overlay.Items.Put(keys[0], [2], from: "n3", cancellation: Token);
        await overlay.Items.Delete(keys[1], cancellation: Token);

        await cluster.PowerCycle();

        await cluster.Reconnect();
        overlay = await cluster.Client.Open(overlay.Name, Token);
        await overlay.Healed(2);
        var reads = await Task.WhenAll(keys.Select(key => overlay.Items.Get(key, cancellation: Token)));
        Assert.Equal([2, 0, .. Enumerable.Repeat(1L, 18)], reads.Select(read => read.Version));
    }

    [Fact]
    public async Task Items_caches_probes_lists_and_balanced_keys_come_through_a_death_and_an_arrival()
    {
        await using var cluster = await TestCluster.Start(silos: 3);
        var items = await cluster.Create(60, Blueprint.Parse("overlapping-dh", "threshold=2", "ids=multiple", "degree=3"));
        var plane = await cluster.Create(45, Blueprint.Parse("voronoi"));
        var skip = await cluster.Create(1, Blueprint.Parse("skip-graph", "join=balanced", "routing=non"));
        await Task.WhenAll(Enumerable.Range(0, 96).Select(key => skip.Keys.Put($"user/{key}", [1], cancellation: Token).AsTask()));
        await skip.Apply(Enumerable.Range(2, 23).Select(number => Change.Join($"n{number}")), Token);
        var places = await Places();
        var view = await plane.View(cancellation: Token);
        var victim = (await cluster.Silos())[^1];
        var key = await KeyWithASurvivingHolder();
        await PutAndReadFromCaches(1);

        await cluster.Kill(victim);

        var result = await new DynamicPaths(view).FindAsync(
            Probing.NonAdaptive, element => plane.Probe(view.Nodes[element], Limit, Token), new Random(1), stripRows: 100);
        Assert.Equal(
            view.Nodes.Select(node => node.Host != victim.Id), result.Probes.OrderBy(probe => probe.Key).Select(probe => probe.Value));
        foreach (var silos in (int[])[2, 3])
        {
            await cluster.Resize(silos);
            await Task.WhenAll(new[] { items, plane, skip }.Select(overlay => overlay.Healed(silos)));

            Assert.Equal([(byte)(silos - 1)], (await items.Items.Get(key, cancellation: Token)).Value!);
            await PutAndReadFromCaches((byte)silos);
            Assert.Subset(places, await Places());
            Assert.Equal(0, (int)(await cluster.Console("keep-alive", "--overlay", skip.Name, "--json")).Ok().Json["mended"]!);
        }

        async Task<HashSet<string>> Places() =>
            [.. (await skip.View(cancellation: Token)).Nodes.Select(node => ((SkipState)node.State).Key)];

        async Task<string> KeyWithASurvivingHolder()
        {
            var survivors = (await items.View(cancellation: Token)).Nodes.Where(node => node.Host != victim.Id);
            var ranges = survivors.SelectMany(node => node.State.Ranges()).ToList();
            return Enumerable.Range(0, 1000).Select(number => $"hot {number}")
                .First(name => ranges.Exists(range => range.Contains(Position.Hashed(name))));
        }

        async Task PutAndReadFromCaches(byte value)
        {
            await items.Items.Put(key, [value], cancellation: Token);
            var reads = await Task.WhenAll(Enumerable.Range(0, 100).Select(_ => items.Items.Get(key, ItemLookup.Cached, null, Token)));
            Assert.All(reads, read => Assert.Equal([value], read.Value!));
        }
    }
}
