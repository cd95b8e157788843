using Microsoft.Extensions.DependencyInjection;
using OrleansOverlay.Grains;

namespace Orleans.Hosting;

/// <summary>Adds Orleans Overlay to a silo. It is in Orleans' own namespace, so it needs no <c>using</c>.</summary>
/// <remarks>
/// <c>OrleansOverlay.Grains</c> has the same methods. These are generic so that, where both are in scope, the compiler prefers one
/// and no call is ambiguous.
/// </remarks>
public static class OverlaySiloHostingExtensions
{
    /// <inheritdoc cref="OverlaySiloBuilderExtensions.AddOverlay"/>
    public static ISiloBuilder AddOverlay<TBuilder>(this TBuilder builder, Action<OverlayOptions>? configure = null)
        where TBuilder : ISiloBuilder => OverlaySiloBuilderExtensions.AddOverlay(builder, configure);

    /// <inheritdoc cref="OverlayGrainStorageExtensions.AddOverlayGrainStorage"/>
    public static ISiloBuilder AddOverlayGrainStorage<TBuilder>(
        this TBuilder builder, string name, Action<OverlayGrainStorageOptions>? configure = null)
        where TBuilder : ISiloBuilder => OverlayGrainStorageExtensions.AddOverlayGrainStorage(builder, name, configure);

    /// <inheritdoc cref="OverlayGrainStorageExtensions.AddOverlayGrainStorageAsDefault"/>
    public static ISiloBuilder AddOverlayGrainStorageAsDefault<TBuilder>(
        this TBuilder builder, Action<OverlayGrainStorageOptions>? configure = null)
        where TBuilder : ISiloBuilder => OverlayGrainStorageExtensions.AddOverlayGrainStorageAsDefault(builder, configure);

    /// <inheritdoc cref="TelemetrySiloBuilderExtensions.AddOverlayTracing"/>
    public static ISiloBuilder AddOverlayTracing<TBuilder>(this TBuilder builder)
        where TBuilder : ISiloBuilder => TelemetrySiloBuilderExtensions.AddOverlayTracing(builder);

    /// <summary>Calls <c>AddOverlay</c>, and registers an <c>IDistributedCache</c> that lives in the cluster.</summary>
    public static ISiloBuilder AddOverlayDistributedCache(this ISiloBuilder builder, Action<OverlayCacheOptions>? configure = null) =>
        builder.AddOverlay().ConfigureServices(services => services.AddOverlayDistributedCache(configure));
}
