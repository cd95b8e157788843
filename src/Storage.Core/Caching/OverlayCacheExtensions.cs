using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Options;
using OrleansOverlay.Interfaces;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Registers a distributed cache that lives in an Orleans cluster.</summary>
internal static class OverlayCacheExtensions
{
    /// <summary>
    /// Registers an <see cref="IDistributedCache"/>, which is also an <see cref="IBufferDistributedCache"/>, in place of any before it.
    /// The host must be a silo that calls <c>AddOverlay</c>, or a client that calls <c>AddOverlayClient</c>.
    /// </summary>
    /// <remarks>
    /// The cache throws <see cref="OverlayException"/> when the cluster does not answer. It evicts entries to stay
    /// within its share of the memory.
    /// </remarks>
    public static IServiceCollection AddOverlayDistributedCache(
        this IServiceCollection services, Action<OverlayCacheOptions>? configure = null)
    {
        services.AddOptions<OverlayCacheOptions>()
            .Configure(configure ?? (_ => { }))
            .Validate(options => SpaceRules.IsName(options.OverlayName ?? ""), $"OverlayName: {SpaceRules.NameRule}")
            .Validate(options => options.Copies is >= 1 and <= SpaceInfo.MaxCopies, $"Copies must be from 1 to {SpaceInfo.MaxCopies}")
            .ValidateOnStart();
        return services.AddSingleton(Create)
            .AddSingleton<IDistributedCache>(provider => provider.GetRequiredService<OverlayCache>())
            .AddSingleton<IBufferDistributedCache>(provider => provider.GetRequiredService<OverlayCache>());
    }

    private static OverlayCache Create(IServiceProvider provider)
    {
        var stores = provider.GetService<IStoreAccess>() ?? throw new InvalidOperationException(
            "the overlay's cache needs AddOverlay on this host's silo, or AddOverlayClient on its Orleans client");
        var options = provider.GetRequiredService<IOptions<OverlayCacheOptions>>().Value;
        return new OverlayCache(new CacheOverlay(stores, options), TimeProvider.System);
    }
}
