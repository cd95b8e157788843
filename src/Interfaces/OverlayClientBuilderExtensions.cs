using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Orleans.Configuration;
using Orleans.Messaging;

namespace OrleansOverlay.Interfaces;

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
            services.GetRequiredService<IGrainFactory>(), null, services.GetRequiredService<IGatewayListProvider>(), resets)
        {
            Manifests = services.GetRequiredService<IClusterManifestProvider>(),
        }));
        return builder;
    }
}
