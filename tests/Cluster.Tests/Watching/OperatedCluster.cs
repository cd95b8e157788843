namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// Four silos with Redis, which the tests harm and mend as an operator would, and a browser to watch them.
/// </summary>
public sealed class OperatedCluster : IAsyncDisposable
{
    public const string Name = "four operated silos";

    private RedisServer? redis;

    internal RedisServer Redis => redis!;

    internal TestCluster Cluster { get; private set; } = null!;

    internal Browser Browser { get; } = new();

    /// <summary>
    /// Leaves four silos and no overlay. The first call starts them, so that a test can skip for want of Redis.
    /// </summary>
    internal async Task Reset()
    {
        if (redis is null)
        {
            redis = new RedisServer();
            await redis.Start();
        }

        Cluster ??= await TestCluster.Start(silos: 4, redis.Address);
        await Cluster.DropAll();
        await Cluster.Resize(4);
    }

    public async ValueTask DisposeAsync()
    {
        await Browser.DisposeAsync();
        await (Cluster?.DisposeAsync() ?? default);
        await (redis?.DisposeAsync() ?? default);
    }
}

[CollectionDefinition(OperatedCluster.Name)]
public sealed class OperatedClusterDefinition : ICollectionFixture<OperatedCluster>;
