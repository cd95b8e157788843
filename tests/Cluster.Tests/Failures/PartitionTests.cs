using System.Diagnostics;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Five silos on five machines, deployed as the manual says, with mutual TLS and Redis on a sixth.</summary>
public sealed class PartitionTests
{
    private const int HttpPort = 8080;

    /// <summary>
    /// A range's three copies are on silos that follow each other, so of any two silos in five, one keeps copies for the other.
    /// </summary>
    private static readonly int[] Losers = [4, 5];

    [Fact]
    public async Task An_owner_cut_off_together_with_one_of_its_copies_is_never_a_second_owner()
    {
        await using var machines = new Machines();
        await machines.Connect(5);
        await using var redis = new RedisServer(Machines.AddressOf(0), machines.On(0));
        await redis.Start();
        using var credentials = new Credentials(Enumerable.Range(1, 5).Select(Machines.AddressOf));
        var silos = Enumerable.Range(1, 5).ToDictionary(machine => machine, machine => Process.Start(credentials.For(machines.Console(
            machine, "silo", "--name", $"silo-{machine}", "--address", Machines.AddressOf(machine), "--membership", redis.Address,
            "--set", $"Machine=machine-{machine}")))!);
        var clients = silos.Keys
            .Select(machine => credentials.Http($"https://{Machines.AddressOf(machine)}:{HttpPort}", machines.HttpOn(machine))).ToList();
        try
        {
            var logs = silos.Values.Select(silo => silo.StandardError.ReadToEndAsync(Token)).ToList();
            foreach (var (silo, log) in silos.Values.Zip(logs))
            {
                Assert.Contains(
                    "is ready", await silo.StandardOutput.ReadLineAsync(Token).AsTask().WaitAsync(Limit, Token) ?? await log,
                    StringComparison.Ordinal);
            }

            (await Console("join", "--count", "50")).Ok();
            var ways = clients.ConvertAll(http => Keys.Of(http, "default"));
            await using var load = await Workload.Start(ways);

            await machines.Isolate(Losers);
            await Task.WhenAll(
                Workload.AllKeys.Select(key => Until($"{key} is writable again", () => Succeeds(load.Put(ways[0], key, "during", null)))));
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

            await machines.Heal(Losers);
            await Task.WhenAll(Losers.Select(machine => silos[machine].WaitForExitAsync(Token))).WaitAsync(Limit, Token);

            var status = (await Console("status", "--wait", "60", "--json")).Ok().Json;
            Assert.Equal((30, 3), ((int)status["nodes"]!, (int)status["copies"]!));
            await load.Verify(ways[1]);
            (await Console("check")).Ok();
            await Health.SecondOpinion((await Console("export")).Ok().Bytes);
        }
        finally
        {
            clients.ForEach(http => http.Dispose());
            foreach (var silo in silos.Values)
            {
                silo.Kill();
                await silo.WaitForExitAsync(CancellationToken.None);
                silo.Dispose();
            }
        }

        Task<Ran> Console(params string[] arguments) =>
            Programs.Run(credentials.For(machines.Console(0, [.. arguments, "--cluster", redis.Address])));
    }

    private static async Task<bool> Succeeds(Task write)
    {
        await write.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        return write.IsCompletedSuccessfully;
    }
}
