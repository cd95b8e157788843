using System.Net;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>An application swaps memory storage for the overlay's, one silo at a time. Its client and one silo never get the library.</summary>
[Trait("Size", "Sweep")]
public sealed class RollingAdoptionTests : IAsyncDisposable
{
    private readonly List<RunningProgram> started = [];
    private readonly int primary = Ports.Free(IPAddress.Loopback);

    [Fact]
    public async Task Three_silos_adopt_the_provider_under_load_with_no_hang()
    {
        var client = await Start("Plain", "Memory", $"--port={primary}", $"--gateway={Ports.Free(IPAddress.Loopback)}");
        var silos = await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => Silo("Plain", "Memory")));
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
        Assert.Matches("^UnavailableExceptionFallbackException: .*16,777,216", await client.Ask($"{16 * StoreLimits.MaxValueBytes}"));

        async Task LoadAdvances()
        {
            var goal = await Writes() + 20;
            await Until("more grains are written", async () => await Writes() >= goal);
        }

        async Task<int> Writes() => int.Parse(await client.Ask("writes"), provider: null);
    }

    public async ValueTask DisposeAsync() => await Task.WhenAll(started.Select(program => program.DisposeAsync().AsTask()));

    private static async Task Stop(RunningProgram silo)
    {
        silo.Process.StandardInput.Close();
        Assert.Equal(0, await silo.Ended());
    }

    private Task<RunningProgram> Silo(string build, string provider) =>
        Start(build, provider, $"--port={Ports.Free(IPAddress.Loopback)}", $"--primary={primary}");

    private async Task<RunningProgram> Start(string build, string provider, params string[] arguments)
    {
        var program = new RunningProgram(Programs.Built(
            Path.Combine("tests", "Applications", build), "notes", [$"--Orleans:GrainStorage:notes:ProviderType={provider}", .. arguments]));
        started.Add(program);
        Assert.Equal("ready", await program.NextLine());
        return program;
    }
}
