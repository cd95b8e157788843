using System.Buffers;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class CacheTests
{
    private readonly TestCluster cluster;
    private readonly OverlayCacheOptions options;
    private readonly SetClock clock = new();
    private readonly OverlayCache cache;

    public CacheTests(SharedCluster shared)
    {
        (cluster, options) = (shared.Cluster, new OverlayCacheOptions { OverlayName = shared.Cluster.NewName(), Nodes = 4 });
        cache = new OverlayCache(new CacheOverlay(cluster.Client.Link, options), clock);
    }

    [Fact]
    public async Task Any_text_is_a_key_of_its_own_and_the_cache_looks_after_its_overlay()
    {
        string[] keys = ["plain", "", "\ud800", "\ud801", new('é', 5000), new('é', 5001), "!sha256:"];
        await Task.WhenAll(keys.Select((key, index) => cache.SetAsync(key, [(byte)index], new(), Token)));
        Assert.Equal(keys.Select((_, index) => new[] { (byte)index }), keys.Select(cache.Get));

        var buffer = new ArrayBufferWriter<byte>();
        cache.Set("empty", ReadOnlySequence<byte>.Empty, new() { AbsoluteExpiration = DateTimeOffset.MaxValue });
        cache.Remove("plain");
        Assert.Equal((true, false, true), (cache.TryGet("empty", buffer), cache.TryGet("plain", buffer), cache.TryGet("\ud800", buffer)));
        Assert.Equal([2], buffer.WrittenSpan.ToArray());
        Assert.Throws<ArgumentOutOfRangeException>(() => cache.Set("late", [1], new() { AbsoluteExpiration = DateTimeOffset.UnixEpoch }));
        Assert.Equal(Refusal.TooLarge, Assert.Throws<OverlayException>(() => cache.Set("big", new byte[1 << 20], new())).Refusal);

        await cluster.Client.Drop(options.OverlayName, Token);
        Assert.Null(await cache.GetAsync("", Token));
        await cache.SetAsync("", [9], new(), Token);
        Assert.Equal([9], await cache.GetAsync("", Token));
    }

    [Fact]
    public async Task A_read_slides_the_deadline_but_never_past_the_absolute_one()
    {
        var (sliding, absolute) = (TimeSpan.FromMinutes(10), TimeSpan.FromMinutes(60));
        await cache.SetAsync("k", [1], new() { SlidingExpiration = sliding, AbsoluteExpirationRelativeToNow = absolute }, Token);
        var keys = (await cluster.Client.Open(options.OverlayName, Token)).Keys;
        await Ttl(about: sliding);

        await Age();
        await cache.RefreshAsync("k", Token);
        await Ttl(about: sliding);

        await Age();
        clock.Ahead = TimeSpan.FromMinutes(55);
        Assert.Equal([1], await cache.GetAsync("k", Token));
        await Ttl(about: TimeSpan.FromMinutes(5));

        await cache.SetAsync("k", [2], new() { AbsoluteExpirationRelativeToNow = TimeSpan.FromMilliseconds(50) }, Token);
        await Until("the entry expires", async () => await cache.GetAsync("k", Token) is null);

        async Task Age() => await keys.Put("k", (await keys.Get("k", Token))!.Value.Value, TimeSpan.FromMinutes(2), null, Token);

        async Task Ttl(TimeSpan about) => Assert.InRange(
            (await keys.Get("k", Token))!.Value.Ttl!.Value, about - TimeSpan.FromMinutes(1), about + TimeSpan.FromSeconds(2));
    }

    private sealed class SetClock : TimeProvider
    {
        public TimeSpan Ahead { get; set; }

        public override DateTimeOffset GetUtcNow() => base.GetUtcNow() + Ahead;
    }
}
