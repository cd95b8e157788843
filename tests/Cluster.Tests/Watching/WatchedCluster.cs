namespace OrleansOverlay.Cluster.Tests;

/// <summary>Three silos that export to a collector, and a browser. A test that kills a silo starts another.</summary>
public sealed class WatchedCluster : IAsyncLifetime
{
    public const string Name = "three watched silos";

    internal Browser Browser { get; } = new();

    internal Collector Collector { get; } = new();

    internal TestCluster Cluster { get; private set; } = null!;

    internal Dictionary<string, string> Variables => new()
    {
        ["OTEL_EXPORTER_OTLP_ENDPOINT"] = Collector.Address,
        ["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/protobuf",
        ["OTEL_METRIC_EXPORT_INTERVAL"] = "1000",
        ["OTEL_BSP_SCHEDULE_DELAY"] = "200",
        ["OTEL_BLRP_SCHEDULE_DELAY"] = "200",
    };

    public async ValueTask InitializeAsync()
    {
        await Collector.Start();
        Cluster = await Exporting(() => TestCluster.Start(silos: 3, settings: "ProbeTimeout=00:00:02"));
    }

    internal Task<SiloCard[]> Restore() => Exporting(() => Cluster.Resize(3));

    public async ValueTask DisposeAsync()
    {
        await Browser.DisposeAsync();
        await (Cluster?.DisposeAsync() ?? default);
        await Collector.DisposeAsync();
    }

    // Silos inherit this process's environment, and no other test runs meanwhile.
    private async Task<T> Exporting<T>(Func<Task<T>> start)
    {
        var before = Variables.Keys.ToDictionary(name => name, Environment.GetEnvironmentVariable);
        Variables.ToList().ForEach(variable => Environment.SetEnvironmentVariable(variable.Key, variable.Value));
        try
        {
            return await start();
        }
        finally
        {
            before.ToList().ForEach(variable => Environment.SetEnvironmentVariable(variable.Key, variable.Value));
        }
    }
}

[CollectionDefinition(WatchedCluster.Name)]
public sealed class WatchedClusterDefinition : ICollectionFixture<WatchedCluster>;
