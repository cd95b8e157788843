using System.Net;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Three silos under a supervisor, whose clocks are wrong in various ways.</summary>
[Trait("Size", "Sweep")]
public sealed class EvictionTests : IAsyncDisposable
{
    private const int Hour = 3600;

    private readonly List<ClockedSilo> silos = [];
    private RedisServer? redis;

    [Fact]
    public async Task After_every_clock_steps_back_an_hour_the_dead_are_evicted_and_return_at_their_ports()
    {
        var (a, b, c) = await Create();
        await Task.WhenAll(a.Start(secondsAhead: 0), b.Start(secondsAhead: 0), c.Start(secondsAhead: 0));
        silos.ForEach(silo => silo.SetClock(-Hour));
        using var http = new HttpClient();
        await Task.WhenAll(silos.Select(silo => Until("its clock has stepped", async () =>
            (await http.GetAsync($"{silo.Http}/healthz", Token))
                .Headers.Date < DateTimeOffset.UtcNow.AddMinutes(-30))));

        await c.Kill();
        await c.DeclaredDead();
        await c.Start(secondsAhead: -Hour);

        // The table says that this one started an hour from now, so its heartbeat would never look stale.
        await Task.WhenAll(b.Kill(), c.Kill());
        await Task.WhenAll(b.DeclaredDead(), c.DeclaredDead());
        await b.Start(secondsAhead: -Hour);
        (await Programs.ConsoleHere("join", "--count", "3", "--cluster", redis!.Address)).Ok();
    }

    /// <summary>
    /// The slow silo never votes of its own accord, so the count is what the first voter takes to be enough.
    /// </summary>
    [Fact]
    public async Task An_eviction_takes_two_votes_although_a_clock_is_a_minute_behind()
    {
        var (voter, victim, slow) = await Create(third: "MissedProbes=100");
        await Task.WhenAll(voter.Start(), victim.Start(), slow.Start(secondsAhead: -60));

        await victim.Kill();
        await victim.DeclaredDead();

        var votes = Assert.Single(await victim.Rows())["SuspectTimes"]!.AsArray();
        Assert.Equal(2, votes.Select(vote => $"{vote!["Item1"]}").Distinct().Count());
    }

    [Fact]
    public async Task An_evicted_silo_fails_its_liveness_probe_exits_plainly_and_can_be_started_again()
    {
        var (a, b, paused) = await Create();
        await Task.WhenAll(a.Start(), b.Start(), paused.Start());
        var program = paused.Program!;
        using var http = new HttpClient();
        (await http.GetAsync($"{paused.Http}/healthz", Token)).EnsureSuccessStatusCode();

        await Programs.Signal(program.Process.Id, "STOP");
        await paused.DeclaredDead();
        await Programs.Signal(program.Process.Id, "CONT");

        await Until("the probe fails", async () =>
            (await http.GetAsync($"{paused.Http}/healthz", Token)).StatusCode == HttpStatusCode.ServiceUnavailable);
        Assert.Equal(3, await program.Ended());
        Assert.Contains("overlay: the cluster has declared this silo dead", program.Log, StringComparison.Ordinal);
        await paused.Kill();
        await paused.Start();
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(silos.Select(silo => silo.DisposeAsync().AsTask()));
        await (redis?.DisposeAsync() ?? default);
    }

    private async Task<(ClockedSilo, ClockedSilo, ClockedSilo)> Create(params string[] third)
    {
        redis = new RedisServer();
        await redis.Start();
        silos.AddRange(new ClockedSilo("a", redis), new ClockedSilo("b", redis), new ClockedSilo("c", redis, third));
        return (silos[0], silos[1], silos[2]);
    }
}
