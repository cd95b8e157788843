using System.Net;
using StackExchange.Redis;

namespace OrleansOverlay.Cluster.Tests;

public sealed class RedisMembershipTests
{
    /// <summary>One story, because each part leaves the cluster as the next needs it, and a start costs more than a part.</summary>
    [Fact, Trait("Size", "Sweep")]
    public async Task Keys_outlast_an_outage_of_Redis_and_its_return_with_no_table_or_an_old_one()
    {
        await using var redis = new RedisServer();
        await redis.Start();
        await using var cluster = await TestCluster.Start(silos: 3, redis.Address);
        var overlay = await cluster.Create(40);
        await using var load = await Workload.Start(overlay);

        await redis.Kill();
        await load.Advances(by: 300);
        await overlay.Join("while Redis is down", cancellation: Token);
        await redis.Start();
        await load.Advances();
        Assert.Empty(load.Failures);
        Assert.Equal(41, (int)(await Programs.ConsoleHere("status", "--json", "--cluster", redis.Address, "--overlay", overlay.Name))
            .Ok().Json["nodes"]!);

        await redis.Kill();
        await redis.Start(data: "empty");
        await Restored(redis, silos: 3);
        await load.Advances();

        // Redis' first table is now an old one.
        await redis.Kill();
        await redis.Start();
        await Restored(redis, silos: 3);
        Assert.Equal(41, (await overlay.Healed(silos: 3)).Nodes.Count);
        await load.Verify(Keys.Of(overlay.Keys));
    }

    /// <summary>The machine of Redis and one silo restarts, and that silo is first to the empty table.</summary>
    [Theory, Trait("Size", "Sweep")]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Every_key_is_served_again_when_Redis_restarts_empty_together_with_a_silo(bool durable)
    {
        await using var redis = new RedisServer();
        await redis.Start();
        await using var cluster = await TestCluster.Start(silos: 3, durable, redis.Address);
        var overlay = await cluster.Create(12);
        await Task.WhenAll(
            Enumerable.Range(0, 100).Select(key => overlay.Keys.Put($"k{key}", [1], null, Token).AsTask()));
        var (survivor, victim) = await cluster.Silos() is [var first, _, var last] ? (first, last) : default;
        using var http = new HttpClient { BaseAddress = new Uri(survivor.Http!) };

        await redis.Kill();
        await cluster.Kill(victim);
        await redis.Start(data: "empty");
        await Until("a survivor halts", async () => await Probe(http, "/readyz") == HttpStatusCode.ServiceUnavailable);
        Assert.Equal(HttpStatusCode.OK, await Probe(http, "/healthz"));
        var stranger = await cluster.Local.Restart(victim.Name, Token);

        Assert.True(await stranger.EndsWithin(Limit, Token), "the silo that founded a second cluster goes on");
        await cluster.Local.Restart(victim.Name, Token);
        await overlay.Healed(silos: 3);
        var dump = await Programs.ConsoleHere("dump", "--json", "--cluster", redis.Address, "--overlay", overlay.Name);
        Assert.Equal(100, (int)dump.Ok().Json["keys"]!);
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task The_console_says_when_Redis_has_no_table()
    {
        await using var redis = new RedisServer();
        await redis.Start();

        (await Programs.ConsoleHere("status", "--cluster", redis.Address)).Refused(3, "lists no silo");
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task A_Redis_that_denies_scripts_is_named_in_one_line_and_serves_once_it_allows_them()
    {
        await using var redis = new RedisServer();
        await redis.Start();
        await using var admin = await Connect(redis);
        string[] silo = ["silo", "--membership", redis.Address, "--silo-port=0", "--gateway-port=0", "--http-port=0"];

        await admin.GetDatabase().ExecuteAsync("ACL", "SETUSER", "default", "-@scripting");
        (await Programs.Run(Programs.Console(silo))).Refused(3, "refuses the scripts");

        await admin.GetDatabase().ExecuteAsync("ACL", "SETUSER", "default", "+eval");
        await using var started = new RunningProgram(Programs.Console(silo));
        Assert.Contains("is ready", await started.NextLine(), StringComparison.Ordinal);
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task With_three_of_four_silos_killed_each_key_is_right_or_lost()
    {
        await using var redis = new RedisServer();
        await redis.Start();
        await using var cluster = await TestCluster.Start(silos: 4, redis.Address);

        await Catastrophe.KillAllButOne(cluster);
    }

    private static async Task<HttpStatusCode> Probe(HttpClient http, string path) =>
        (await http.GetAsync(path, Token)).StatusCode;

    private static Task<ConnectionMultiplexer> Connect(RedisServer redis) =>
        ConnectionMultiplexer.ConnectAsync($"{new Uri(redis.Address).Authority},allowAdmin=true");

    /// <summary>Waits until the table is written, and a new client finds every silo through it.</summary>
    private static async Task Restored(RedisServer redis, int silos)
    {
        await using var watcher = await Connect(redis);
        await Until("a silo writes a row", async () =>
            (await watcher.GetServers()[0].InfoRawAsync("commandstats"))!.Contains(
                "hexists", StringComparison.Ordinal));
        await Until("every silo serves", async () =>
            await Programs.ConsoleHere("cluster", "status", "--json", "--cluster", redis.Address) is { Exit: 0 } ran
            && ran.Json["silos"]!.AsArray().Count(silo => (string?)silo!["state"] == "active") == silos);
    }
}
