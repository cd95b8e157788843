using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Placement;

namespace OrleansOverlay.Benchmarks;

/// <summary>An application on three silos with both providers. Callers inside one silo have its own grains write their states.</summary>
internal static class Storage
{
    public const string Verb = "application-silo";
    public const string Ours = "overlay", Orleans = "memory";

    private const int Grains = 10_000;

    public static async Task Run(Session session)
    {
        var primary = Session.FreePort();
        session.Start(Environment.ProcessPath!, Verb, $"{primary}", $"{primary}");
        session.Start(Environment.ProcessPath!, Verb, $"{primary}", $"{Session.FreePort()}");
        var host = session.Own(NewSilo(primary, Session.FreePort()));
        await host.StartAsync(session.Cancellation);
        var overlay = await host.Services.GetRequiredService<OverlayClient>().Open($"grains-{Ours}", session.Cancellation);
        await session.WhenUp(async () => await overlay.Status(session.Cancellation) is { Settled: true, Store.CopiesHeld: 3 } status
            && status.Silos.All(silo => silo.Nodes > 0)
                ? status
                : throw new TimeoutException("the silos have not all joined"));

        var grains = host.Services.GetRequiredService<IGrainFactory>();
        var (ours, theirs) = (new GrainTarget<IOverlayStoredGrain>(grains), new GrainTarget<IMemoryStoredGrain>(grains));
        Trial[] trials =
        [
            new("Orleans Overlay, three copies", await session.Loaded(_ => ours, Grains), ReadShare: 0),
            new("Orleans' memory storage, one copy", await session.Loaded(_ => theirs, Grains), ReadShare: 0),
        ];
        await session.InTurn(trials, warmUps: 8);
        Markdown.Rates($"{Session.Callers} callers inside a silo", trials);
    }

    public static async Task<int> Serve(int primary, int port, CancellationToken cancellation)
    {
        await NewSilo(primary, port).RunAsync(cancellation);
        return Exit.Done;
    }

    private static IHost NewSilo(int primary, int port) => Host.CreateEmptyApplicationBuilder(null).UseOrleans(silo => silo
        .UseLocalhostClustering(port, gatewayPort: 0, new IPEndPoint(IPAddress.Loopback, primary))
        .AddMemoryGrainStorage(Orleans)
        .AddOverlayGrainStorage(Ours)).Build();
}

internal interface IOverlayStoredGrain : IValueGrain;

internal interface IMemoryStoredGrain : IValueGrain;

[PreferLocalPlacement]
internal sealed class OverlayStoredGrain([PersistentState("value", Storage.Ours)] IPersistentState<StoredValue> stored)
    : StatefulGrain(stored), IOverlayStoredGrain;

[PreferLocalPlacement]
internal sealed class MemoryStoredGrain([PersistentState("value", Storage.Orleans)] IPersistentState<StoredValue> stored)
    : StatefulGrain(stored), IMemoryStoredGrain;
