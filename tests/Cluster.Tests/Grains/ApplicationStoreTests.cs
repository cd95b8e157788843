using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using Orleans.Storage;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>What an application asks of the store as a whole.</summary>
public sealed class ApplicationStoreTests
{
    private static readonly GrainId Note = GrainId.Create("note", "1");

    [Fact]
    public async Task A_cache_that_is_written_far_past_the_budget_fails_no_write_and_leaves_grains_their_room()
    {
        await using var silo = await SiloHere.Start(builder => builder
            .AddOverlay(options => options.MemoryBudgetMiB = 4)
            .AddOverlayGrainStorage("notes")
            .AddOverlayDistributedCache());
        var cache = silo.Services.GetRequiredService<IDistributedCache>();
        var storage = Notes(silo);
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

    [Fact, Trait("Size", "Sweep")]
    public async Task A_deployment_with_a_new_ClusterId_finds_the_states_in_the_folder()
    {
        var folder = Directory.CreateTempSubdirectory("overlay-test-");
        var read = new GrainState<string>("");
        await using (var blue = await Deploy("blue"))
        {
            await Notes(blue).WriteStateAsync("s", Note, new GrainState<string>("kept"), Token);
        }

        await using (var green = await Deploy("green"))
        {
            await Notes(green).ReadStateAsync("s", Note, read, Token);
        }

        Assert.Equal("kept", read.State);
        folder.Delete(recursive: true);

        Task<SiloHere> Deploy(string cluster) => SiloHere.Start(builder => builder
            .Configure<ClusterOptions>(options => (options.ServiceId, options.ClusterId) = ("shop", cluster))
            .AddOverlayGrainStorage("notes", options => options.DataDirectory = folder.FullName));
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task A_drain_that_hangs_leaves_grains_the_time_to_write_as_they_are_deactivated()
    {
        var (hasHung, deactivation) = (false, new Deactivation());
        await using (var silo = await SiloHere.Start(builder => builder
            .Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(10))
            .ConfigureServices(services => services.AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(deactivation))
            .AddOutgoingGrainCallFilter(HangTheDrain)
            .AddOverlayGrainStorage("notes")))
        {
            var notes = Notes(silo);
            await silo.Services.GetRequiredService<OverlayClient>().Create(
                "drained", Blueprint.Parse("dex"), cancellation: Token);
            deactivation.Write = timeUp => notes.WriteStateAsync("s", Note, new GrainState<string>("last"), timeUp);
        }

        Assert.Equal((true, true), (hasHung, deactivation.HasWritten));

        Task HangTheDrain(IOutgoingGrainCallContext call)
        {
            if (call.MethodName != nameof(IOverlayGate.Relieve))
            {
                return call.Invoke();
            }

            hasHung = true;
            return new TaskCompletionSource().Task;
        }
    }

    private static IGrainStorage Notes(SiloHere silo) => silo.Services.GetRequiredKeyedService<IGrainStorage>("notes");

    /// <summary>Writes at the stage of the stop at which Orleans deactivates grains, and with the same time.</summary>
    private sealed class Deactivation : ILifecycleParticipant<ISiloLifecycle>
    {
        public Func<CancellationToken, Task> Write { get; set; } = _ => Task.CompletedTask;

        public bool HasWritten { get; private set; }

        public void Participate(ISiloLifecycle observer) =>
            observer.Subscribe(
                nameof(Deactivation), ServiceLifecycleStage.GrainDeactivation, _ => Task.CompletedTask, Stop);

        private async Task Stop(CancellationToken timeUp)
        {
            await Write(timeUp);
            HasWritten = true;
        }
    }
}
