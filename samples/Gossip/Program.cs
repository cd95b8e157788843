// One peer of a gossip network. The overlay tells it who its neighbours are; the rumours go from process to process over UDP.
// Each line typed in is a new rumour, and the peer leaves when its input ends.
using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using OrleansOverlay.Interfaces;
using OrleansOverlay.Protocols;

if (args is not [var id, _, ..] || !args[1..].All(gateway => IPEndPoint.TryParse(gateway, out _)))
{
    Console.Error.WriteLine("usage: gossip ID GATEWAY…   ('overlay cluster status' lists the gateways)");
    return 2;
}

var builder = Host.CreateEmptyApplicationBuilder(null);
builder.UseOrleansClient(client => client
    .UseStaticClustering([.. args[1..].Select(IPEndPoint.Parse)])
    .Configure<ClusterOptions>(options => options.ClusterId = options.ServiceId = "overlay")
    .AddOverlayClient());
using var host = builder.Build();
await host.StartAsync();
var stopping = host.Services.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;

using var socket = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
var overlay = await host.Services.GetRequiredService<OverlayClient>().OpenOrCreate("gossip", Blueprint.Parse("lift"));
await using var peer = await overlay.Peers.Join(
    id, new Dictionary<string, string> { ["address"] = $"{socket.Client.LocalEndPoint}" }, lease: TimeSpan.FromSeconds(3));

var rumours = new ConcurrentDictionary<string, bool>();
IPEndPoint[] neighbors = [];
await await Task.WhenAny(FollowNeighbors(), Tell(), Hear(), Task.Run(ReadRumours));
return 0;

async Task FollowNeighbors()
{
    await foreach (var update in peer.Watch())
    {
        neighbors = [.. update.Neighbors.Select(neighbor => IPEndPoint.Parse(neighbor.Metadata["address"]))];
        Console.WriteLine($"neighbours: {string.Join(' ', update.Neighbors.Select(neighbor => neighbor.Id))}");
    }
}

async Task Tell()
{
    for (; !stopping.IsCancellationRequested; await Task.Delay(100))
    {
        foreach (var rumour in rumours.Keys)
        {
            if (neighbors is [_, ..] known)
            {
                await socket.SendAsync(Encoding.UTF8.GetBytes(rumour), known[Random.Shared.Next(known.Length)]);
            }
        }
    }
}

async Task Hear()
{
    while (true)
    {
        try
        {
            Learn(Encoding.UTF8.GetString((await socket.ReceiveAsync()).Buffer));
        }
        catch (SocketException error) when (error.SocketErrorCode == SocketError.ConnectionReset)
        {
            // Windows reports here that a dead neighbour was written to.
        }
    }
}

void ReadRumours()
{
    while (Console.ReadLine() is { } line)
    {
        Learn(line);
    }
}

void Learn(string rumour)
{
    if (rumours.TryAdd(rumour, true))
    {
        Console.WriteLine($"heard: {rumour}");
    }
}
