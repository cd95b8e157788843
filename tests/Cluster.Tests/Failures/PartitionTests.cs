namespace OrleansOverlay.Cluster.Tests;

/// <summary>Five silos on five machines, deployed as the manual says, with mutual TLS and Redis on a sixth.</summary>
public sealed class PartitionTests
{
    /// <summary>Of any two silos, each keeps copies of partitions that the other serves.</summary>
    private static readonly int[] Losers = [4, 5];

    [Fact, Trait("Size", "Sweep")]
    public async Task A_primary_cut_off_together_with_one_of_its_backups_is_never_a_second_primary()
    {
        await using var cluster = await SpreadCluster.Start(silos: 5);
        var clients = cluster.Silos.Keys.Select(cluster.Http).ToList();
        (await cluster.Console("join", "--count", "50")).Ok();
        var ways = clients.ConvertAll(http => Keys.Of(http, "default"));
        await using var load = await Workload.Start(ways);

        await cluster.Machines.Isolate(Losers);
        await Task.WhenAll(
            Workload.AllKeys.Select(key => Until($"{key} is writable again", () => load.TryPut(ways[0], key, "during"))));
        using (var giveUp = new CancellationTokenSource(TimeSpan.FromSeconds(2)))
        {
            var stale = clients[^2..].SelectMany(http =>
                Workload.AllKeys.Select(key => http.GetAsync($"/v1/overlays/default/keys/{key}", giveUp.Token))).ToList();
            await ((Task)Task.WhenAll(stale)).ConfigureAwait(
                ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            Assert.DoesNotContain(
                stale,
                read => read is { IsCompletedSuccessfully: true, Result.StatusCode: < System.Net.HttpStatusCode.InternalServerError });
        }

        await cluster.Machines.Heal(Losers);
        await Task.WhenAll(Losers.Select(machine => cluster.Silos[machine].Ended()));

        var status = (await cluster.Console("status", "--wait", "60", "--json")).Ok().Json;
        Assert.Equal((30, 3), ((int)status["nodes"]!, (int)status["copies"]!));
        await load.Verify(ways[1]);
        (await cluster.Console("check")).Ok();
        await Health.SecondOpinion((await cluster.Console("export")).Ok().Bytes);
    }
}
