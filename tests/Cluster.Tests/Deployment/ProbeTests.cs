using System.Net;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

public sealed class ProbeTests
{
    /// <summary>The membership's keeper starts late and is then frozen, which holds the other silo in its start and its drain.</summary>
    [Fact]
    public async Task A_silo_that_goes_by_a_host_name_answers_its_probes_while_it_starts_and_while_it_drains()
    {
        var (keeperPort, gatewayPort, httpPort) = (FreePort(), FreePort(), FreePort());
        using var http = new HttpClient { BaseAddress = new Uri($"http://localhost:{httpPort}") };
        await using var silo = Silo(
            $"--membership=localhost:{keeperPort}", "--silo-port=0", "--gateway-port=0", $"--http-port={httpPort}");
        await Until("the port is open", async () => await Probe("/healthz") is (HttpStatusCode.OK, _));
        await Expect(HttpStatusCode.ServiceUnavailable, "is starting");

        await using var keeper = Silo($"--silo-port={keeperPort}", $"--gateway-port={gatewayPort}", "--http-port=0");
        Assert.EndsWith($"HTTP http://localhost:{httpPort}", await silo.NextLine(), StringComparison.Ordinal);
        await keeper.NextLine();
        await Expect(HttpStatusCode.OK, "ready");
        (await Programs.ConsoleHere("join", "--count", "4", "--cluster", $"localhost:{gatewayPort}")).Ok();

        await Programs.Signal(keeper.Process.Id, "STOP");
        await Programs.Signal(silo.Process.Id, "TERM");
        await Expect(HttpStatusCode.ServiceUnavailable, "is stopping");
        Assert.Equal(HttpStatusCode.OK, (await Probe("/healthz")).Status);
        Assert.Equal(HttpStatusCode.OK, (await Probe("/v1/overlays")).Status);

        await Programs.Signal(keeper.Process.Id, "CONT");
        Assert.Equal(0, await silo.Ended());

        Task Expect(HttpStatusCode status, string saying) => Until($"/readyz says '{saying}'", async () =>
            await Probe("/readyz") is var answer && answer.Status == status && answer.Body.Contains(saying, StringComparison.Ordinal));

        async Task<(HttpStatusCode? Status, string Body)> Probe(string path)
        {
            try
            {
                using var response = await http.GetAsync(path, Token);
                return (response.StatusCode, await response.Content.ReadAsStringAsync(Token));
            }
            catch (HttpRequestException closed)
            {
                return (null, closed.Message);
            }
        }
    }

    private static int FreePort() => Ports.Free(IPAddress.Loopback);

    private static RunningProgram Silo(params string[] arguments) =>
        new(Programs.Console(["silo", "--address", "localhost", "--set", "MissedProbes=60", .. arguments]));
}
