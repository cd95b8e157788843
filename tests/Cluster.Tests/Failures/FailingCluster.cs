namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// A cluster whose silos the tests kill, and replace for the next test. No timer finishes its rebuilds, so that a test can
/// stop one in the phase that it wants.
/// </summary>
public sealed class FailingCluster : IAsyncLifetime
{
    internal TestCluster Cluster { get; private set; } = null!;

    public async ValueTask InitializeAsync() => Cluster = await TestCluster.Start(silos: 4, redis: null, "IdleBeforeRebuild=01:00:00");

    /// <summary>Leaves this many silos and no overlay.</summary>
    internal async Task<SiloCard[]> Reset(int silos)
    {
        await Cluster.DropAll();
        return await Cluster.Resize(silos);
    }

    public ValueTask DisposeAsync() => Cluster?.DisposeAsync() ?? default;
}

[CollectionDefinition(nameof(FailingCluster))]
public sealed class FailingClusterDefinition : ICollectionFixture<FailingCluster>;
