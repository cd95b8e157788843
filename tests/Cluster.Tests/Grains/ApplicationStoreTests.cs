using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Storage;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>What an application asks of the store as a whole.</summary>
public sealed class ApplicationStoreTests
{
    [Fact]
    public async Task A_cache_that_is_written_far_past_the_budget_fails_no_write_and_leaves_grains_their_room()
    {
        await using var silo = await SiloHere.Start(builder => builder
            .AddOverlay(options => options.MemoryBudgetMiB = 4)
            .AddOverlayGrainStorage("notes")
            .AddOverlayDistributedCache());
        var cache = silo.Services.GetRequiredService<IDistributedCache>();
        var storage = silo.Services.GetRequiredKeyedService<IGrainStorage>("notes");
        var sliding = new DistributedCacheEntryOptions { SlidingExpiration = TimeSpan.FromHours(1) };

        foreach (var entry in Enumerable.Range(0, 1000))
        {
            await cache.SetAsync($"entry-{entry}", new byte[10_000], sliding, Token);
        }

        Assert.NotNull(await cache.GetAsync("entry-999", Token));
        foreach (var note in Enumerable.Range(0, 100))
        {
            await storage.WriteStateAsync(
                "s", GrainId.Create("note", $"{note}"), new GrainState<string>(new string('x', 10_000)), Token);
        }

        var kept =
            await (await silo.Services.GetRequiredService<OverlayClient>().Open("cache", Token)).Keys.Status(Token);
        Assert.InRange(kept.Keys, 1, 300);
    }

    [Fact]
    public async Task A_changed_number_of_copies_is_applied()
    {
        var folder = Directory.CreateTempSubdirectory("overlay-test-");
        foreach (var copies in (int[])[1, 2])
        {
            await using var silo = await SiloHere.Start(builder => builder.AddOverlayGrainStorage(
                "notes", options => (options.Copies, options.DataDirectory) = (copies, folder.FullName)));
            var client = silo.Services.GetRequiredService<OverlayClient>();
            await Until(
                $"{copies} are wanted", async () => (await client.Find("grains-notes", Token))?.Info.Copies == copies);
        }

        folder.Delete(recursive: true);
    }
}
