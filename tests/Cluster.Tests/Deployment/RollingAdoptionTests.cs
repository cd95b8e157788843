using System.Net;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>An application swaps memory storage for ours, a silo at a time. Its client and one silo never get the library.</summary>
[Trait("Size", "Sweep")]
public sealed class RollingAdoptionTests : IAsyncDisposable
{
    /// <summary>Each process, with its gateway's port.</summary>
    private readonly Dictionary<RunningProgram, int> started = [];
    private readonly int primary = Ports.Free(IPAddress.Loopback);

    [Fact]
    public async Task Three_silos_adopt_the_provider_under_load_with_no_hang()
    {
        var client = await Start("Plain", "Memory", $"--port={primary}");
        var silos = await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => Silo("Plain", "Memory")));
        await client.Ask($"connect {started[client]}");
        await client.Ask("load");
        await LoadAdvances();

        for (var turn = 0; turn < silos.Length; turn++)
        {
            await Stop(silos[turn]);
            silos[turn] = await Silo("Adopting", "Overlay");
            await LoadAdvances();
        }

        Assert.Equal("filled", await client.Ask("fill"));
        await Stop(silos[0]);
        Assert.Equal("100", await client.Ask("count"));

        await client.Ask($"connect {started[silos[1]]}");
        Assert.Matches("^UnavailableExceptionFallbackException: .*16,777,216", await client.Ask($"{16 * StoreLimits.MaxValueBytes}"));

        async Task LoadAdvances()
        {
            var goal = await Writes() + 20;
            await Until("more grains are written", async () => await Writes() >= goal);
        }

        async Task<int> Writes() => int.Parse(await client.Ask("writes"), provider: null);
    }

    public async ValueTask DisposeAsync() => await Task.WhenAll(started.Keys.Select(program => program.DisposeAsync().AsTask()));

    private static async Task Stop(RunningProgram silo)
    {
        silo.Process.StandardInput.Close();
        Assert.Equal(0, await silo.Ended());
    }

    private Task<RunningProgram> Silo(string build, string provider) =>
        Start(build, provider, $"--port={Ports.Free(IPAddress.Loopback)}", $"--primary={primary}");

    private async Task<RunningProgram> Start(string build, string provider, params string[] arguments)
    {
        var gateway = Ports.Free(IPAddress.Loopback);
        var program = new RunningProgram(Programs.Built(
            Path.Combine("tests", "Applications", build), "notes",
            [$"--Orleans:GrainStorage:notes:ProviderType={provider}", $"--gateway={gateway}", .. arguments]));
        started[program] = gateway;
        Assert.Equal("ready", await program.NextLine());
        return program;
    }
}
