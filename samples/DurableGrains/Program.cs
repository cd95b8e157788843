// Grains whose state outlives a silo. This process is the first of four silos, and starts the others as copies of itself.
// It writes a note in 1,200 grains, kills a silo, and counts the notes that each storage provider still has.
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using OrleansOverlay.DurableGrains;

const int Silos = 4, Grains = 1200;

var port = FreePort();
var primary = args is [var given] ? IPEndPoint.Parse(given) : new IPEndPoint(IPAddress.Loopback, port);
var builder = Host.CreateEmptyApplicationBuilder(null);
builder.UseOrleans(silo => silo
    .UseLocalhostClustering(port, gatewayPort: 0, primary)
    .Configure<ClusterMembershipOptions>(options => (options.ProbeTimeout, options.NumMissedProbesLimit) = (TimeSpan.FromSeconds(2), 2))
    .AddMemoryGrainStorage("memory")
    .AddOverlayGrainStorage("overlay"));
using var host = builder.Build();
await host.StartAsync();

// The other silos say when they are ready, and run until the first one ends and their input with it.
if (args.Length > 0)
{
    Console.WriteLine("ready");
    await Console.In.ReadToEndAsync();
    Environment.Exit(0);
}

var start = new ProcessStartInfo(Environment.ProcessPath!, [$"{primary}"]) { RedirectStandardInput = true, RedirectStandardOutput = true };
var others = Enumerable.Range(1, Silos - 1).Select(_ => Process.Start(start)!).ToList();
await Task.WhenAll(others.Select(other => other.StandardOutput.ReadLineAsync()));

var notes = Enumerable.Range(0, Grains).Select(number => host.Services.GetRequiredService<IGrainFactory>().GetGrain<INoteGrain>(number))
    .ToList();
await Task.WhenAll(notes.Select((note, number) => note.Write($"note {number}")));
Console.WriteLine($"Wrote a note in {Grains} grains on {Silos} silos. Killing one silo.");

others[0].Kill();
await host.Services.GetRequiredService<IClusterMembershipService>().MembershipUpdates
    .FirstAsync(now => now.Members.Values.Any(silo => silo.Status == SiloStatus.Dead));
var read = await Task.WhenAll(notes.Select(Read));
Console.WriteLine($"overlay storage lost {read.Where((note, number) => note.Overlay != $"note {number}").Count()}");
Console.WriteLine($"memory storage lost {read.Where((note, number) => note.Memory != $"note {number}").Count()}");
others.ForEach(other => other.Kill());
Environment.Exit(0);

// Orleans may still send a call towards the dead silo while the news spreads.
static async Task<(string? Overlay, string? Memory)> Read(INoteGrain note)
{
    for (var tries = 1; ; tries++, await Task.Delay(200))
    {
        try
        {
            return await note.Read();
        }
        catch (Exception error) when (error is OrleansException or TimeoutException && tries < 10)
        {
        }
    }
}

static int FreePort()
{
    using var listener = new TcpListener(IPAddress.Loopback, 0);
    listener.Start();
    return ((IPEndPoint)listener.LocalEndpoint).Port;
}
