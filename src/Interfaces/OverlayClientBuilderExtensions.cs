using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Orleans.Configuration;
using Orleans.Messaging;
using OrleansOverlay.Interfaces;

namespace Orleans.Hosting;

/// <summary>Adds Orleans Overlay to a client outside the cluster.</summary>
public static class OverlayClientBuilderExtensions
{
    /// <summary>Registers an <see cref="OverlayClient"/> for a cluster whose silos call <c>AddOverlay</c>.</summary>
    public static IClientBuilder AddOverlayClient(this IClientBuilder builder)
    {
        builder.Configure<GatewayOptions>(options => options.GatewayListRefreshPeriod = ClusterLink.GatewayRefresh);
        var resets = new ConnectionResets();
        builder.Configure<ClientConnectionOptions>(options => options.ConfigureConnection(resets.Watch));
        builder.Services.TryAddSingleton(services => new OverlayClient(new ClusterLink(
            services.GetRequiredService<IGrainFactory>(), null, services.GetRequiredService<IGatewayListProvider>(), resets)));
        builder.Services.TryAddSingleton<IStoreAccess>(services => services.GetRequiredService<OverlayClient>().Link);
        return builder;
    }

    /// <summary>Carries the current trace into the joins, leaves, crashes and lookups that this client asks for.</summary>
    public static IClientBuilder AddOverlayTracing(this IClientBuilder builder) => builder.AddOutgoingGrainCallFilter<CallTracing>();

    /// <summary>Calls <c>AddOverlayClient</c>, and registers an <c>IDistributedCache</c> that lives in the cluster.</summary>
    public static IClientBuilder AddOverlayDistributedCache(this IClientBuilder builder, Action<OverlayCacheOptions>? configure = null) =>
        builder.AddOverlayClient().ConfigureServices(services => services.AddOverlayDistributedCache(configure));
}
