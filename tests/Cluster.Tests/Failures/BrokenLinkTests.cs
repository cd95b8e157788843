using System.Net;
using System.Net.Http.Json;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Five silos on five machines, which all reach Redis. Orleans evicts none of them for a fault between two.</summary>
[Trait("Size", "Sweep")]
public sealed class BrokenLinkTests
{
    private const string Nodes = "/v1/overlays/default/nodes";

    [Fact]
    public async Task Keys_and_joins_get_past_reset_connections_and_a_link_cut_in_one_direction_or_both()
    {
        await using var cluster = await SpreadCluster.Start(silos: 5);
        var (machines, http) = (cluster.Machines, cluster.Http(1));
        (await cluster.Console("join", "--count", "20")).Ok();
        for (var number = 0; number < 10; number++)
        {
            (await http.PutAsJsonAsync($"{Nodes}/leased-{number}", new { leaseSeconds = 3600 }, Token)).EnsureSuccessStatusCode();
        }

        var way = Keys.Of(http, "default");
        await using var load = await Workload.Start(way);
        var joins = 0;

        await machines.Block("reject with tcp reset", (2, 3));
        var during = Recovered("a reset");
        await Until("a connection is reset", async () => await machines.BlockedAt(3) > 0);
        await machines.Heal(3);
        await during;
        await Until("both ends know of the reset", () => Says(cluster.Silos[2], "with silo-3 was reset")
            && Says(cluster.Silos[3], "with silo-2 was reset"));
        Assert.DoesNotContain(cluster.Silos.Values, silo => silo.Process.HasExited);

        await Cut("a cut in one direction", (2, 3));
        await Cut("a cut in both directions", (4, 5), (5, 4));

        await load.Verify(way);
        for (var number = 0; number < 10; number++)
        {
            await Until("each leased node is there", async () =>
                (await http.PostAsync($"{Nodes}/leased-{number}/lease", null, Token)).IsSuccessStatusCode);
        }

        var status = (await cluster.Console("status", "--wait", "60", "--json")).Ok().Json;
        Assert.Equal((3, 3), (status["silos"]!.AsArray().Count, (int)status["copies"]!));
        (await cluster.Console("check")).Ok();

        async Task Cut(string what, params (int From, int To)[] links)
        {
            var began = System.Diagnostics.Stopwatch.StartNew();
            await machines.Block("drop", links);
            RunningProgram[] ends = [cluster.Silos[links[0].From], cluster.Silos[links[0].To]];
            await Until("one end leaves", () => ends.Any(HasLeft));
            await Recovered(what, began);
            var leaver = Assert.Single(ends, HasLeft);
            await machines.Heal([.. links.Select(link => link.To)]);
            Assert.Equal(3, await leaver.Ended());
        }

        async Task Recovered(string what, System.Diagnostics.Stopwatch? since = null)
        {
            since ??= System.Diagnostics.Stopwatch.StartNew();
            await Task.WhenAll(Workload.AllKeys.Select(key => Until($"{key} is writable", () => load.TryPut(way, key, what)))
                .Concat(Enumerable.Range(0, 5).Select(_ => Until("a node joins", async () =>
                    (await http.PutAsync($"{Nodes}/later-{Interlocked.Increment(ref joins)}", null, Token)).StatusCode
                        == HttpStatusCode.Created))));
            TestContext.Current.TestOutputHelper!.WriteLine($"keys and joins worked {since.Elapsed.TotalSeconds:0.0} s after {what}");
        }

        static bool HasLeft(RunningProgram silo) => Says(silo, "This silo leaves the cluster");

        static bool Says(RunningProgram silo, string text) => silo.Log.Contains(text, StringComparison.Ordinal);
    }
}
