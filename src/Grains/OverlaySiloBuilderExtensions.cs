using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using Orleans.Runtime.Hosting;
using Orleans.Services;

namespace OrleansOverlay.Grains;

public static class OverlaySiloBuilderExtensions
{
    /// <summary>
    /// Lets this silo host overlays, and registers an <see cref="OverlayClient"/>. Every silo of the cluster must call it.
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
        services.AddPlacementDirector<PinnedPlacement, PinnedDirector>();
        services.AddSingleton<LocalSilo>().AddSingleton<Catalog>().AddSingleton<CatalogSharing>()
            .AddSingleton<TableGuard>().AddSingleton<Steward>();
        services.AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(provider => provider.GetRequiredService<Steward>());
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

    private sealed class OptionsValidator : IValidateOptions<OverlayOptions>
    {
        public ValidateOptionsResult Validate(string? name, OverlayOptions options) =>
            options.Faults().ToList() is [_, ..] faults ? ValidateOptionsResult.Fail(faults) : ValidateOptionsResult.Success;
    }
}
