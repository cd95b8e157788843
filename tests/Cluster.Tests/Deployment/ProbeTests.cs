using System.Net;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

public sealed class ProbeTests : IDisposable
{
    private readonly int httpPort = FreePort();
    private readonly HttpClient http = new();

    /// <summary>The membership's keeper starts late and is then frozen, which holds the other silo in its start and its drain.</summary>
    [Fact]
    public async Task A_silo_that_goes_by_a_host_name_answers_its_probes_while_it_starts_and_while_it_drains()
    {
        var (keeperPort, gatewayPort) = (FreePort(), FreePort());
        await using var silo = Silo(
            $"--membership=localhost:{keeperPort}", "--silo-port=0", "--gateway-port=0", $"--http-port={httpPort}");
        await Until("the port is open", async () => await Probe("/healthz") is (HttpStatusCode.OK, _));
        await Expect(HttpStatusCode.ServiceUnavailable, "is starting");
        await ExpectStreamsToSay("is starting");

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
        await ExpectStreamsToSay("is stopping");

        await Programs.Signal(keeper.Process.Id, "CONT");
        Assert.Equal(0, await silo.Ended());
    }

    /// <summary>The folder's label is a named pipe, which holds the silo in its opening as a large folder would.</summary>
    [Fact]
    public async Task A_silo_answers_its_probes_while_it_opens_its_data_folder()
    {
        var (mkfifo, folder) = (Programs.Require("mkfifo"), Directory.CreateTempSubdirectory("overlay-test-"));
        try
        {
            var label = Path.Combine(folder.FullName, Grains.FolderLabel.FileName);
            (await Programs.Run(mkfifo, label)).Ok();
            await using var silo = Silo("--data", folder.FullName, "--silo-port=0", "--gateway-port=0", $"--http-port={httpPort}");

            await Expect(HttpStatusCode.ServiceUnavailable, "is starting");
            Assert.Equal(HttpStatusCode.OK, (await Probe("/healthz")).Status);

            // A plain file takes the pipe's place, as the label is read more than once.
            const string Release = """exec 3> "$1"; rm "$1"; echo "$0" > "$1"; echo "$0" >&3""";
            (await Programs.Run("sh", "-c", Release, """{"format":2,"service":"overlay"}""", label)).Ok();
            await Expect(HttpStatusCode.OK, "ready");
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    public void Dispose() => http.Dispose();

    private static int FreePort() => Ports.Free(IPAddress.Loopback);

    private static RunningProgram Silo(params string[] arguments) =>
        new(Programs.Console(["silo", "--address", "localhost", "--set", "MissedProbes=60", .. arguments]));

    private Task Expect(HttpStatusCode status, string saying) => Until($"/readyz says '{saying}'", async () =>
        await Probe("/readyz") is var answer && answer.Status == status && answer.Body.Contains(saying, StringComparison.Ordinal));

    /// <summary>An <c>EventSource</c> never comes back after any status but 200 (HTML, section 9.2.2).</summary>
    private async Task ExpectStreamsToSay(string cause)
    {
        foreach (var route in (string[])["watch?key=k", "nodes/n1/neighbors/watch", "nodes/n1/broadcasts"])
        {
            var (status, body) = await Probe($"/v1/overlays/default/{route}");
            Assert.Equal(HttpStatusCode.OK, status);
            Assert.Matches($"^event: unavailable\ndata: .*{cause}.*\nretry: 1000\n\n$", body);
        }
    }

    private async Task<(HttpStatusCode? Status, string Body)> Probe(string path)
    {
        try
        {
            using var response = await http.GetAsync($"http://localhost:{httpPort}{path}", Token);
            return (response.StatusCode, await response.Content.ReadAsStringAsync(Token));
        }
        catch (HttpRequestException closed)
        {
            return (null, closed.Message);
        }
    }
}
