using OrleansOverlay.Client.Commands;
using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Real silo processes in a folder of their own, and a client. They end when this is disposed, or when the tests do.</summary>
internal sealed class TestCluster : IAsyncDisposable
{
    private Connection? connection;
    private int lastOverlay;

    public LocalCluster Local { get; } = new(Directory.CreateTempSubdirectory("overlay-test-").FullName) { IsOwned = true };

    public OverlayClient Client => connection!.Client;

    public IGrainFactory Grains => connection!.Grains;

    /// <param name="settings">Each as <c>Name=value</c>.</param>
    public static Task<TestCluster> Start(int silos, string? redis = null, params string[] settings) =>
        Start(silos, durable: false, redis, settings);

    public static async Task<TestCluster> Start(int silos, bool durable, string? redis = null, params string[] settings)
    {
        var cluster = new TestCluster();
        try
        {
            await cluster.Local.Up(silos, redis, settings, Token, durable);
            cluster.connection = await Connection.Open(cluster.Local.Folder, Token);
            await cluster.Resize(silos);
            return cluster;
        }
        catch
        {
            await cluster.DisposeAsync();
            throw;
        }
    }

    /// <summary>Kills every silo of a durable cluster at once, and starts them again at new ports. The client has to find them.</summary>
    public async Task PowerCycle(Action? meanwhile = null)
    {
        var settings = Local.ReadPlan().Where(setting => setting.Split('=')[0] is not ("Address" or "Membership")).ToList();
        await Local.Kill();
        meanwhile?.Invoke();
        await Local.Up(silos: 1, redis: null, settings, Token, durable: true);
    }

    /// <summary>Connects a new client, for when every silo that the old one knew has gone.</summary>
    public async Task Reconnect()
    {
        await (connection?.DisposeAsync() ?? default);
        connection = await Connection.Open(Local.Folder, Token);
    }

    /// <summary>Starts or stops silos until this many run and the cluster knows of no others.</summary>
    public async Task<SiloCard[]> Resize(int silos)
    {
        var running = Local.Silos.Where(silo => silo.IsRunning()).ToList();
        await Task.WhenAll(running.Skip(silos).Select(silo => silo.Kill()));
        await Task.WhenAll(Enumerable.Range(0, Math.Max(0, silos - running.Count)).Select(_ => Local.AddSilo(Token)));
        return (await ClusterCommands.Until(
            Client, map => map.Silos.Length == silos && map.Silos.All(silo => silo is { State: SiloState.Active, Http: not null }),
            Token)).Silos;
    }

    public async Task<SiloCard[]> Silos() => (await Client.Silos(Token)).Silos;

    /// <summary>A name that no overlay has had.</summary>
    public string NewName() => $"test-{++lastOverlay}";

    /// <summary>A new overlay with nodes named n1, n2, ….</summary>
    public async Task<Overlay> Create(int nodes, Blueprint? blueprint = null, string? name = null)
    {
        var overlay = await Client.Create(name ?? NewName(), blueprint ?? Blueprint.Parse("dex"), cancellation: Token);
        await overlay.Apply(Enumerable.Range(1, nodes).Select(number => Change.Join($"n{number}")), Token);
        return overlay;
    }

    public async Task DropAll() => await Task.WhenAll((await Client.List(Token)).Select(overlay => Client.Drop(overlay.Name, Token)));

    /// <summary>Sends all of these silos SIGKILL at once.</summary>
    public Task Kill(params IEnumerable<SiloCard> silos) =>
        Task.WhenAll(silos.Select(ProcessOf).ToList().Select(process => process.Kill()));

    public SiloProcess ProcessOf(SiloCard silo) => Local.Silos.Single(process => process.Name == silo.Name);

    /// <summary>Runs a console command against this cluster, inside this process.</summary>
    public Task<Ran> Console(params string[] arguments) => Programs.ConsoleHere(["--cluster", Local.Folder, .. arguments]);

    public async ValueTask DisposeAsync()
    {
        await (connection?.DisposeAsync() ?? default);
        await Local.Kill();
        if (Environment.GetEnvironmentVariable("OVERLAY_KEEP_LOGS") is null)
        {
            Directory.Delete(Local.Folder, recursive: true);
        }
    }
}

/// <summary>Three silos, for the tests that harm none. Starting a cluster costs more than most tests do, so they share it.</summary>
public sealed class SharedCluster : IAsyncLifetime
{
    public const string Name = "three silos";

    internal TestCluster Cluster { get; private set; } = null!;

    public async ValueTask InitializeAsync() => Cluster = await TestCluster.Start(silos: 3);

    public ValueTask DisposeAsync() => Cluster?.DisposeAsync() ?? default;
}

[CollectionDefinition(SharedCluster.Name)]
public sealed class SharedClusterDefinition : ICollectionFixture<SharedCluster>;
