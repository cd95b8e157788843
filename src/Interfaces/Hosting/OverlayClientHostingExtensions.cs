using Microsoft.Extensions.DependencyInjection;
using OrleansOverlay.Interfaces;

namespace Orleans.Hosting;

/// <summary>Adds Orleans Overlay to a client. It is in Orleans' own namespace, so it needs no <c>using</c>.</summary>
/// <remarks>
/// <c>OrleansOverlay.Interfaces</c> has the same methods. These are generic so that, where both are in scope, the compiler prefers
/// one and no call is ambiguous.
/// </remarks>
public static class OverlayClientHostingExtensions
{
    /// <inheritdoc cref="OverlayClientBuilderExtensions.AddOverlayClient"/>
    public static IClientBuilder AddOverlayClient<TBuilder>(this TBuilder builder)
        where TBuilder : IClientBuilder => OverlayClientBuilderExtensions.AddOverlayClient(builder);

    /// <inheritdoc cref="OverlayTelemetry.AddOverlayTracing"/>
    public static IClientBuilder AddOverlayTracing<TBuilder>(this TBuilder builder)
        where TBuilder : IClientBuilder => OverlayTelemetry.AddOverlayTracing(builder);

    /// <summary>Calls <c>AddOverlayClient</c>, and registers an <c>IDistributedCache</c> that lives in the cluster.</summary>
    public static IClientBuilder AddOverlayDistributedCache(this IClientBuilder builder, Action<OverlayCacheOptions>? configure = null) =>
        builder.AddOverlayClient().ConfigureServices(services => services.AddOverlayDistributedCache(configure));
}
