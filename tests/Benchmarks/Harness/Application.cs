using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using StackExchange.Redis;

namespace OrleansOverlay.Benchmarks;

/// <summary>An Orleans application on three silos, with our provider, Orleans' Redis provider and its memory storage.</summary>
internal static class Application
{
    public const string Verb = "application-silo";
    public const string InOverlay = "overlay", InRedis = "redis", InMemory = "memory";

    /// <summary>Starts a Redis, two silos in processes of their own, and the third in this one.</summary>
    /// <param name="durable">Whether the silos have data folders, and Redis syncs each write.</param>
    public static async Task<IGrainFactory> Start(Session session, bool durable)
    {
        var (primary, redis) = (Session.FreePort(), await Redis.StartAlone(session, durable));
        foreach (var port in (int[])[primary, Session.FreePort()])
        {
            session.Start(Environment.ProcessPath!, Verb, $"{primary}", $"{port}", $"{redis}", NewFolder());
        }

        var host = session.Own(NewSilo(primary, Session.FreePort(), redis, NewFolder()));
        await host.StartAsync(session.Cancellation);
        var client = host.Services.GetRequiredService<OverlayClient>();
        await session.WhenUp(async () =>
        {
            var overlay = await client.Open($"grains-{InOverlay}", session.Cancellation);
            return await overlay.Status(session.Cancellation) is { Settled: true, Store.CopiesHeld: 3 } status
                ? status
                : throw new TimeoutException("the silos have not all joined");
        });
        return host.Services.GetRequiredService<IGrainFactory>();

        string NewFolder() => durable ? session.NewFolder() : "";
    }

    public static async Task<int> Serve(int primary, int port, int redis, string folder, CancellationToken cancellation)
    {
        await NewSilo(primary, port, redis, folder).RunAsync(cancellation);
        return Exit.Done;
    }

    /// <param name="folder">Empty for none.</param>
    private static IHost NewSilo(int primary, int port, int redis, string folder) =>
        Host.CreateEmptyApplicationBuilder(null).UseOrleans(silo => silo
            .UseLocalhostClustering(port, gatewayPort: 0, new IPEndPoint(IPAddress.Loopback, primary))
            // Two callers may meet at a grain that goes after every call, and the second must follow it to its next activation.
            .Configure<SiloMessagingOptions>(options => options.MaxForwardCount = Session.Callers)
            .AddMemoryGrainStorage(InMemory)
            .AddRedisGrainStorage(InRedis, options => options.ConfigurationOptions = ConfigurationOptions.Parse($"127.0.0.1:{redis}"))
            .AddOverlay(options => options.DataDirectory = folder.Length > 0 ? folder : null)
            .AddOverlayGrainStorage(InOverlay)).Build();
}
