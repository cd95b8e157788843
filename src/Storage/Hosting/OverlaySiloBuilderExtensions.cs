using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using Orleans.Configuration;
using Orleans.Metadata;
using Orleans.Services;
using OrleansOverlay.Grains;

namespace Orleans.Hosting;

/// <summary>Lets a silo keep the store and host overlays.</summary>
public static class OverlaySiloBuilderExtensions
{
    private const string Section = "Overlay";

    /// <summary>
    /// Lets this silo keep its share of the store. In an application that references <c>OrleansOverlay.Silo</c> it also
    /// hosts overlays' nodes, and registers an <c>OverlayClient</c>. Silos that do not call it are passed over.
    /// </summary>
    /// <param name="configure">Runs after the configuration's <c>Overlay</c> section has been read.</param>
    public static ISiloBuilder AddOverlay(this ISiloBuilder builder, Action<OverlayOptions>? configure = null)
    {
        if (!builder.Services.Any(service => service.ServiceType == typeof(LocalSilo)))
        {
            AddServices(builder);
        }

        builder.Services.AddOptions<OverlayOptions>().Configure(configure ?? (_ => { }));
        return builder;
    }

    /// <summary>Calls <c>AddOverlay</c>, and registers an <c>IDistributedCache</c> that lives in the cluster.</summary>
    public static ISiloBuilder AddOverlayDistributedCache(this ISiloBuilder builder, Action<OverlayCacheOptions>? configure = null) =>
        builder.AddOverlay().ConfigureServices(services => services.AddOverlayDistributedCache(configure));

    internal static IServiceCollection AddLifecycleParticipant<T>(this IServiceCollection services)
        where T : class, ILifecycleParticipant<ISiloLifecycle> =>
        services.AddSingleton<T>().AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(provider => provider.GetRequiredService<T>());

    private static void AddServices(ISiloBuilder builder)
    {
        var services = builder.Services;
        services.AddOptionsWithValidateOnStart<OverlayOptions, OptionsValidator>()
            .Configure(builder.Configuration.GetSection(Section).Bind);
        services.AddSingleton<SiloDisk>().AddSingleton<LocalSilo>()
            .AddSingleton<MembershipView>().AddSingleton<MembershipFollower>().AddSingleton<TableGuard>().AddSingleton<Readiness>();
        services.AddSingleton<TableRestorer>().AddSingleton<DownSilos>();
        services.AddSingleton<IGrainPropertiesProvider, HostMarker>();
        services.AddLifecycleParticipant<SiloStartup>().AddLifecycleParticipant<SiloDrain>().AddLifecycleParticipant<LinkMonitor>();
        var resets = new ConnectionResets();
        services.AddSingleton(resets).AddSingleton<ResetMonitor>();
        services.Configure<SiloConnectionOptions>(options =>
        {
            options.ConfigureSiloOutboundConnection(resets.WatchOpenedToSilos);
            options.ConfigureSiloInboundConnection(resets.Watch);
        });
        services.AddSingleton<IGrainService, SiloGate>();
        services.AddMetrics().AddSingleton<StoreMetrics>().AddLifecycleParticipant<StoreGauges>().AddLifecycleParticipant<SiloGauges>();
        services.AddSingleton<LocalStore>().AddSingleton<MembershipMarks>().AddSingleton<IGrainService, StoreService>()
            .AddLifecycleParticipant<StoreLifecycle>().AddSingleton<StoreReadiness>()
            .AddSingleton<IReadinessCondition>(provider => provider.GetRequiredService<StoreReadiness>());
        services.AddSingleton<IStoreAccess>(provider => provider.GetRequiredService<LocalStore>());
        foreach (var layer in SiloLayerAttribute.Referenced())
        {
            layer.AddTo(builder);
        }
    }

    private sealed class OptionsValidator : IValidateOptions<OverlayOptions>
    {
        public ValidateOptionsResult Validate(string? name, OverlayOptions options) =>
            options.Faults().ToList() is [_, ..] faults ? ValidateOptionsResult.Fail(faults) : ValidateOptionsResult.Success;
    }
}
