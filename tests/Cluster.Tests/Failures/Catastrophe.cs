namespace OrleansOverlay.Cluster.Tests;

internal static class Catastrophe
{
    /// <summary>More silos die than there are copies. Some keys must be lost, and must say so until the loss is accepted.</summary>
    public static async Task KillAllButOne(TestCluster cluster)
    {
        var silos = await cluster.Silos();
        var overlay = await cluster.Create(40);
        await using var load = await Workload.Start(overlay);
        var cacheOptions = new OverlayCacheOptions { OverlayName = cluster.NewName(), Copies = 1 };
        var cache = new OverlayCache(new CacheOverlay(cluster.Client.Link, cacheOptions), TimeProvider.System);
        await Task.WhenAll(Workload.AllKeys.Select(key => cache.SetAsync(key, [1], new(), Token)));

        await cluster.Kill(silos[1..]);

        Assert.Equal(10, (await overlay.Healed(silos: 1)).Nodes.Count);
        var lost = await load.Verify(Keys.Of(overlay.Keys), mayBeLost: true);
        Assert.InRange(lost.Length, 1, Workload.AllKeys.Count() - 1);
        Assert.False((await overlay.Status(Token)).Settled);
        (await cluster.Console("get", lost[0], "--overlay", overlay.Name)).Refused(3, "every copy");
        (await cluster.Console("dump", Path.Combine(cluster.Local.Folder, "all.jsonl"), "--overlay", overlay.Name))
            .Refused(3, "every copy");
        var rescued = (await cluster.Console("dump", "--skip-lost", "--json", "--overlay", overlay.Name)).Ok();
        Assert.Equal((await overlay.Keys.Status(Token)).Keys, (long)rescued.Json["keys"]!);
        using var http = new HttpClient();
        Assert.Equal(
            System.Net.HttpStatusCode.Gone,
            (await http.GetAsync($"{silos[0].Http}/v1/overlays/{overlay.Name}/keys/{lost[0]}", Token)).StatusCode);

        (await cluster.Console("accept-loss", "--overlay", overlay.Name)).Ok();
        Assert.Null(await overlay.Keys.Get(lost[0], Token));
        Assert.True((await overlay.Keys.Put(lost[0], [1], ifVersion: 0, Token)).Applied);

        // Nobody administers a cache, so it accepts its own loss, and what was lost is a miss.
        var cached = await Task.WhenAll(Workload.AllKeys.Select(async key => (Key: key, Value: await cache.GetAsync(key, Token))));
        var missed = cached.First(entry => entry.Value is null).Key;
        await cache.SetAsync(missed, [2], new(), Token);
        Assert.Equal([2], await cache.GetAsync(missed, Token));
    }
}
