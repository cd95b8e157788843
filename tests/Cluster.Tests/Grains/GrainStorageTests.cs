using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using Orleans.Serialization.Serializers;
using Orleans.Storage;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class GrainStorageTests(SharedCluster shared)
{
    [Theory]
    [InlineData(5)]
    [InlineData(5000)]
    public async Task A_write_or_a_clear_with_a_stale_ETag_is_refused(int keyLength)
    {
        var overlay = await shared.Cluster.Create(5);
        using var services = new ServiceCollection().AddSerializer().BuildServiceProvider();
        var storage = new OverlayGrainStorage(
            () => Task.FromResult(overlay.Keys),
            new OrleansGrainStorageSerializer(services.GetRequiredService<Serializer>()),
            services.GetRequiredService<IActivatorProvider>());
        var grain = GrainId.Create("note", new string('k', keyLength));
        GrainState<List<int>> first = new(), second = new(), other = new();

        await Task.WhenAll(storage.ReadStateAsync("a", grain, first), storage.ReadStateAsync("a", grain, second));
        Assert.Equal((false, null, 0), (first.RecordExists, first.ETag, first.State!.Count));
        await storage.ClearStateAsync("a", grain, first);
        first.State.Add(7);
        await storage.WriteStateAsync("a", grain, first);
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.WriteStateAsync("a", grain, second));
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.ClearStateAsync("a", grain, second));

        await Task.WhenAll(storage.ReadStateAsync("a", grain, second), storage.ReadStateAsync("b", grain, other));
        Assert.Equal((true, first.ETag, 7, false), (second.RecordExists, second.ETag, second.State!.Single(), other.RecordExists));
        await storage.ClearStateAsync("a", grain, second);
        Assert.Equal((false, null, 0), (second.RecordExists, second.ETag, second.State!.Count));
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.WriteStateAsync("a", grain, first));
    }
}
