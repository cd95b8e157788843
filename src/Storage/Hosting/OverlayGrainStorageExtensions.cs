using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using Orleans.Providers;
using Orleans.Runtime.Hosting;
using Orleans.Serialization.Serializers;
using Orleans.Storage;
using OrleansOverlay.Grains;

namespace Orleans.Hosting;

/// <summary>Keeps grains' state in the silos themselves, with copies on several.</summary>
public static class OverlayGrainStorageExtensions
{
    /// <summary>Takes the place of <c>AddMemoryGrainStorageAsDefault</c>.</summary>
    public static ISiloBuilder AddOverlayGrainStorageAsDefault(
        this ISiloBuilder builder, Action<OverlayGrainStorageOptions>? configure = null) =>
        builder.AddOverlayGrainStorage(ProviderConstants.DEFAULT_STORAGE_PROVIDER_NAME, configure);

    /// <summary>
    /// Takes the place of <c>AddMemoryGrainStorage</c>: state outlives a silo, and with a data folder the whole cluster.
    /// It calls <c>AddOverlay</c>, and sets up an overlay of its own. Every silo of the cluster must call it.
    /// </summary>
    public static ISiloBuilder AddOverlayGrainStorage(
        this ISiloBuilder builder, string name, Action<OverlayGrainStorageOptions>? configure = null)
    {
        var services = builder.AddOverlay().Services;
        services.AddOptions<OverlayGrainStorageOptions>(name)
            .Configure(configure ?? (_ => { }))
            .PostConfigure(options => options.OverlayName ??= StateKeys.OverlayOf(name))
            .Validate(options => SpaceRules.IsName(options.OverlayName!), $"OverlayName: {SpaceRules.NameRule}")
            .Validate(options => options.Copies is >= 1 and <= SpaceInfo.MaxCopies, $"Copies must be from 1 to {SpaceInfo.MaxCopies}")
            .Validate<IServiceProviderIsKeyedService>(
                (options, known) => options.PreviousProvider is not { } previous
                    || (previous != name && known.IsKeyedService(typeof(IGrainStorage), previous)),
                $"the PreviousProvider of '{name}' must be the name of another grain storage provider of this silo")
            .ValidateOnStart();
        services.AddSingleton(provider => new DataDirectoryClaim($"grain storage '{name}'", Options(provider).DataDirectory));
        services.AddTransient<
            IPostConfigureOptions<OverlayGrainStorageOptions>,
            DefaultStorageProviderSerializerOptionsConfigurator<OverlayGrainStorageOptions>>();
        services.AddKeyedSingleton(
            name, (provider, _) => ActivatorUtilities.CreateInstance<StorageKeeper>(provider, SpaceOf(Options(provider))));
        services.AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(provider => provider.GetRequiredKeyedService<StorageKeeper>(name));
        services.AddGrainStorage(name, (provider, _) => new OverlayGrainStorage(
            name, provider.GetRequiredKeyedService<StorageKeeper>(name).Store, Options(provider).GrainStorageSerializer,
            provider.GetRequiredService<IActivatorProvider>(),
            Options(provider).PreviousProvider is { } previous ? provider.GetRequiredKeyedService<IGrainStorage>(previous) : null,
            provider.GetRequiredService<MembershipView>().CheckNoOldSilo));
        return builder;

        static StorageSpace SpaceOf(OverlayGrainStorageOptions options) =>
            new(options.OverlayName!, options.Copies, IsOrdered: false);

        OverlayGrainStorageOptions Options(IServiceProvider provider) =>
            provider.GetRequiredService<IOptionsMonitor<OverlayGrainStorageOptions>>().Get(name);
    }
}
