using System.Net;
using System.Net.Http.Json;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Processes of the sample bank. Each number has a folder and ports that it keeps over its restarts.</summary>
internal sealed class BankCluster(int size) : IAsyncDisposable
{
    public const int Accounts = 10, Customers = 12, Deposit = 1000;

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-bank-");
    private readonly HttpClient http = new() { Timeout = TimeSpan.FromSeconds(15) };
    private readonly List<RunningProgram> started = [];
    private readonly Silo[] silos = [.. Enumerable.Range(0, size).Select(_ => new Silo())];

    /// <summary>The arguments of the processes that start from now on.</summary>
    public string[] Settings { get; set; } = [];

    public string Gateway => $"127.0.0.1:{silos[0].GatewayPort}";

    public string Logs => string.Join("\n==\n", started.Select(program => program.Log));

    public string PathOf(string file) => Path.Combine(folder.FullName, file);

    public async Task Start(int number)
    {
        var silo = silos[number];
        silo.Program = new RunningProgram(Programs.Sample(
            "Bank",
            "bank",
            [
                $"--Urls={silo.Url}", $"--Overlay:DataDirectory={PathOf($"{number}")}",
                "--Logging:LogLevel:Microsoft=None",
                "--Orleans:Endpoints:AdvertisedIPAddress=127.0.0.1", $"--Orleans:Endpoints:SiloPort={silo.Port}",
                $"--Orleans:Endpoints:GatewayPort={silo.GatewayPort}", .. Settings,
            ]));
        started.Add(silo.Program);
        Assert.Equal(silo.Url, await silo.Program.NextLine());
    }

    public async Task StartAll()
    {
        await Task.WhenAll(Enumerable.Range(0, size).Select(Start));
        await AllReady();
    }

    public Task AllReady() => Task.WhenAll(Enumerable.Range(0, size).Select(number =>
        Until($"silo {number} is ready", async () => await TryRead(number, "/ready") is not null)));

    public async Task Stop(int number, string signal = "TERM")
    {
        var program = silos[number].Program!;
        await Programs.Signal(program.Process.Id, signal);
        Assert.True(await program.Ended() == 0 || signal == "KILL", program.Log);
    }

    public Task StopAll(string signal = "TERM") =>
        Task.WhenAll(Enumerable.Range(0, size).Select(number => Stop(number, signal)));

    public string LogOf(int number) => silos[number].Program!.Log;

    public void LoseFolders() => Array.ForEach(folder.GetDirectories(), data => data.Delete(recursive: true));

    /// <summary>Fills the accounts, and enrols the customers.</summary>
    public async Task Open()
    {
        for (var id = 0; id < Accounts; id++)
        {
            await Do(HttpMethod.Post, $"/accounts/{id}/deposit/{Deposit}");
        }

        await Task.WhenAll(
            Enumerable.Range(0, Customers).Select(id => Do(HttpMethod.Put, $"/customers/{id}/name-{id}")));
    }

    public async Task Do(HttpMethod method, string path) =>
        Assert.True(await TrySend(0, method, path) == HttpStatusCode.OK, Logs);

    /// <returns>Null if the process did not answer.</returns>
    public async Task<HttpStatusCode?> TrySend(int number, HttpMethod method, string path)
    {
        using var response = await Try(number, method, path);
        return response?.StatusCode;
    }

    /// <returns>Null if the process did not answer, or failed.</returns>
    public async Task<string?> TryRead(int number, string path)
    {
        using var response = await Try(number, HttpMethod.Get, path);
        return response is { IsSuccessStatusCode: true } ? await response.Content.ReadAsStringAsync(Token) : null;
    }

    /// <summary>
    /// Asks until it is answered, since Orleans aborts transactions and loses calls while it recovers.
    /// </summary>
    public async Task<T> Read<T>(string path)
    {
        T? value = default;
        await Until($"{path} answers", async () =>
        {
            using var response = await Try(0, HttpMethod.Get, path);
            value = response is { IsSuccessStatusCode: true }
                ? await response.Content.ReadFromJsonAsync<T>(Token)
                : default;
            return response is { IsSuccessStatusCode: true };
        });
        return value!;
    }

    public Task<Customer> ReadCustomer(int id) => Read<Customer>($"/customers/{id}");

    /// <summary>
    /// Asserts that the money and the customers are all there, and that every reminder fires once more.
    /// </summary>
    public async Task AssertWhole()
    {
        Assert.Equal(Accounts * Deposit, (await Read<int[]>("/accounts")).Sum());
        await Task.WhenAll(Enumerable.Range(0, Customers).Select(async id =>
        {
            var before = await ReadCustomer(id);
            Assert.Equal($"name-{id}", before.Name);
            await Until($"customer {id} gets a statement", async () =>
            {
                await Task.Delay(250, Token);
                return (await ReadCustomer(id)).Statements > before.Statements;
            });
        }));
    }

    public async ValueTask DisposeAsync()
    {
        TestContext.Current.TestOutputHelper?.WriteLine(Logs);
        await Task.WhenAll(started.Select(program => program.DisposeAsync().AsTask()));
        http.Dispose();
        folder.Delete(recursive: true);
    }

    private async Task<HttpResponseMessage?> Try(int number, HttpMethod method, string path)
    {
        try
        {
            using var request = new HttpRequestMessage(method, silos[number].Url + path);
            return await http.SendAsync(request, Token);
        }
        catch (Exception error)
            when (error is HttpRequestException or TaskCanceledException { InnerException: TimeoutException })
        {
            return null;
        }
    }

    internal sealed record Customer(string? Name, int Visits, int Statements);

    private sealed class Silo
    {
        public int Port { get; } = Ports.Free(IPAddress.Loopback);

        public int GatewayPort { get; } = Ports.Free(IPAddress.Loopback);

        public string Url { get; } = $"http://127.0.0.1:{Ports.Free(IPAddress.Loopback)}";

        public RunningProgram? Program { get; set; }
    }
}
