namespace OrleansOverlay.Cluster.Tests;

/// <summary>A silo on each of machines 1, 2, …, deployed as the manual says, with mutual TLS and Redis on machine 0.</summary>
internal sealed class SpreadCluster : IAsyncDisposable
{
    private const int HttpPort = 8080;

    private readonly List<HttpClient> clients = [];
    private readonly RedisServer redis;
    private readonly Credentials credentials;

    private SpreadCluster(int silos)
    {
        redis = new RedisServer(Machines.AddressOf(0), Machines.On(0));
        credentials = new Credentials(Enumerable.Range(1, silos).Select(Machines.AddressOf));
    }

    public Machines Machines { get; } = new();

    public Dictionary<int, RunningProgram> Silos { get; } = [];

    public static async Task<SpreadCluster> Start(int silos)
    {
        var cluster = new SpreadCluster(silos);
        try
        {
            await cluster.StartSilos(silos);
            return cluster;
        }
        catch
        {
            await cluster.DisposeAsync();
            throw;
        }
    }

    /// <summary>A client on a silo's own machine.</summary>
    public HttpClient Http(int machine)
    {
        clients.Add(credentials.Http($"https://{Machines.AddressOf(machine)}:{HttpPort}", Machines.HttpOn(machine)));
        return clients[^1];
    }

    public Task<Ran> Console(params string[] arguments) =>
        Programs.Run(credentials.For(Machines.Console(0, [.. arguments, "--cluster", redis.Address])));

    public async ValueTask DisposeAsync()
    {
        clients.ForEach(http => http.Dispose());
        foreach (var (machine, silo) in Silos)
        {
            await silo.DisposeAsync();
            if (Environment.GetEnvironmentVariable("OVERLAY_KEEP_LOGS") is not null)
            {
                await File.WriteAllTextAsync(Path.Combine(Path.GetTempPath(), $"overlay-spread-silo-{machine}.log"), silo.Log);
            }
        }

        credentials.Dispose();
        await redis.DisposeAsync();
        await Machines.DisposeAsync();
    }

    private async Task StartSilos(int silos)
    {
        await Machines.Connect(silos);
        await redis.Start();
        foreach (var machine in Enumerable.Range(1, silos))
        {
            Silos[machine] = new RunningProgram(credentials.For(Machines.Console(
                machine, "silo", "--name", $"silo-{machine}", "--address", Machines.AddressOf(machine), "--membership", redis.Address,
                "--set", $"Machine=machine-{machine}")));
        }

        foreach (var silo in Silos.Values)
        {
            Assert.Contains("is ready", await silo.NextLine(), StringComparison.Ordinal);
        }
    }
}
