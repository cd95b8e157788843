using System.Net;

namespace OrleansOverlay.Cluster.Tests;

public sealed class RedisMembershipTests
{
    /// <summary>One story, because each part leaves the cluster as the next needs it, and a start costs more than a part.</summary>
    [Fact]
    public async Task Keys_outlast_an_outage_of_Redis_and_a_table_that_goes_back_stops_the_silos()
    {
        await using var redis = new RedisServer();
        await redis.Start();
        await using var cluster = await TestCluster.Start(silos: 3, redis.Address);
        var overlay = await cluster.Create(40);
        using var http = new HttpClient { BaseAddress = new Uri((await cluster.Silos())[0].Http!) };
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
        await Until("the silo stops serving", async () => await Readiness(http) == HttpStatusCode.ServiceUnavailable);
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await http.GetAsync($"/v1/overlays/{overlay.Name}/keys/b1", Token)).StatusCode);

        await redis.Kill();
        await redis.Start();
        await Until("the silo serves again", async () => await Readiness(http) == HttpStatusCode.OK);
        Assert.Equal(41, (await overlay.Healed(silos: 3)).Nodes.Count);
        await load.Verify(Keys.Of(overlay.Keys));
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task With_three_of_four_silos_killed_each_key_is_right_or_lost()
    {
        await using var redis = new RedisServer();
        await redis.Start();
        await using var cluster = await TestCluster.Start(silos: 4, redis.Address);

        await Catastrophe.KillAllButOne(cluster);
    }

    private static async Task<HttpStatusCode> Readiness(HttpClient http) => (await http.GetAsync("/readyz", Token)).StatusCode;
}
