using System.Net;
using Orleans.Configuration;
using OrleansOverlay.Grains;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>An application with Orleans' default probes, which take longer to declare a frozen silo dead than the console's do.</summary>
public sealed class FrozenApplicationTests : IAsyncDisposable
{
    private readonly List<RunningProgram> started = [];
    private readonly int primary = Ports.Free(IPAddress.Loopback);
    private int lastGateway;

    [Theory]
    [InlineData(1, 2, 15)]
    [InlineData(5, 3, 90)]
    [InlineData(120, 3, 600)]
    public void The_deadline_follows_the_probes(int probeSeconds, int misses, int seconds) => Assert.Equal(
        TimeSpan.FromSeconds(seconds),
        LocalStore.DeadlineFor(
            new ClusterMembershipOptions { ProbeTimeout = TimeSpan.FromSeconds(probeSeconds), NumMissedProbesLimit = misses }));

    [Fact]
    [Trait("Size", "Sweep")]
    public async Task No_write_from_another_silo_fails_while_one_is_frozen()
    {
        await Start("Plain", "Memory", $"--port={primary}");
        var silos = await Task.WhenAll(Enumerable.Range(0, 3).Select(_ =>
            Start("Adopting", "Overlay", $"--port={Ports.Free(IPAddress.Loopback)}", $"--primary={primary}")));
        Assert.Equal("stored", await silos[0].Ask("store"));

        // Silos that have only just started may still leave the founder with the only copy.
        await Until("every key has three copies", HasThreeCopies);
        await Programs.Signal(silos[2].Process.Id, "STOP");

        Assert.Equal(["stored", "stored"], await Task.WhenAll(silos[..2].Select(silo => silo.Ask("store"))));
    }

    public async ValueTask DisposeAsync() => await Task.WhenAll(started.Select(program => program.DisposeAsync().AsTask()));

    private async Task<bool> HasThreeCopies()
    {
        var status = await Programs.Run(
            Programs.Console($"--cluster=127.0.0.1:{lastGateway}", "--cluster-id=notes", "--overlay=grains-notes", "--json", "status"));
        var report = status.Ok().Json;
        return (bool)report["settled"]! && (int)report["copies"]! == 3;
    }

    private async Task<RunningProgram> Start(string build, string provider, params string[] arguments)
    {
        lastGateway = Ports.Free(IPAddress.Loopback);
        var program = new RunningProgram(Programs.Built(
            Path.Combine("tests", "Applications", build), "notes",
            [
                $"--Orleans:GrainStorage:notes:ProviderType={provider}", "--Orleans:ClusterId=notes", $"--gateway={lastGateway}",
                .. arguments,
            ]));
        started.Add(program);
        Assert.Equal("ready", await program.NextLine());
        return program;
    }
}
