using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using Orleans.Metadata;
using Orleans.Runtime.Hosting;
using Orleans.Services;

namespace OrleansOverlay.Grains;

public static class OverlaySiloBuilderExtensions
{
    /// <summary>
    /// Lets this silo host overlays, and registers an <see cref="OverlayClient"/>. Silos that do not call it are passed over.
    /// </summary>
    public static ISiloBuilder AddOverlay(this ISiloBuilder builder, Action<OverlayOptions>? configure = null)
    {
        var services = builder.Services;
        services.AddOptions<OverlayOptions>().Configure(configure ?? (_ => { }));
        if (services.Any(service => service.ServiceType == typeof(LocalSilo)))
        {
            return builder;
        }

        services.AddOptionsWithValidateOnStart<OverlayOptions, OptionsValidator>();
        services.AddSingleton<SiloDisk>();
        services.AddPlacementDirector<PinnedPlacement, PinnedDirector>();
        services.AddSingleton<LocalSilo>().AddSingleton<Catalog>().AddSingleton<CatalogSharing>()
            .AddSingleton<MembershipView>().AddSingleton<MembershipFollower>().AddSingleton<TableGuard>().AddSingleton<Readiness>();
        services.AddSingleton<IGrainPropertiesProvider, SiloRole.HostMarker>();
        services.AddLifecycleParticipant<SiloStartup>().AddLifecycleParticipant<SiloDrain>();
        services.AddSingleton(provider =>
        {
            var silo = provider.GetRequiredService<LocalSilo>();
            return new OverlayClient(new ClusterLink(silo.Grains, silo.Address, null));
        });
        services.AddSingleton<IGrainService, SiloGate>().AddOverlayMetrics();
        foreach (var number in Enumerable.Range(0, StoreServices.Count))
        {
            services.AddSingleton<IGrainService>(provider => ActivatorUtilities.CreateInstance<StoreService>(provider, number));
        }

        return builder.AddGrainDirectory(NoDirectory.Name, (_, _) => new NoDirectory());
    }

    internal static IServiceCollection AddLifecycleParticipant<T>(this IServiceCollection services)
        where T : class, ILifecycleParticipant<ISiloLifecycle> =>
        services.AddSingleton<T>().AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(provider => provider.GetRequiredService<T>());

    private sealed class OptionsValidator : IValidateOptions<OverlayOptions>
    {
        public ValidateOptionsResult Validate(string? name, OverlayOptions options) =>
            options.Faults().ToList() is [_, ..] faults ? ValidateOptionsResult.Fail(faults) : ValidateOptionsResult.Success;
    }
}
