using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Providers;
using Orleans.Storage;
using OrleansOverlay.Grains;

[assembly: RegisterProvider("Overlay", "GrainStorage", "Silo", typeof(GrainStorageProviderBuilder))]

namespace OrleansOverlay.Grains;

/// <summary>Adds a provider for each section under <c>Orleans:GrainStorage</c> whose <c>ProviderType</c> is <c>Overlay</c>.</summary>
internal sealed class GrainStorageProviderBuilder : IProviderBuilder<ISiloBuilder>
{
    public void Configure(ISiloBuilder builder, string? name, IConfigurationSection configurationSection)
    {
        builder.AddOverlayGrainStorage(name!, configurationSection.Bind);
        if (configurationSection["SerializerKey"] is { Length: > 0 } key)
        {
            builder.Services.AddOptions<OverlayGrainStorageOptions>(name).Configure<IServiceProvider>(
                (options, services) => options.GrainStorageSerializer = services.GetRequiredKeyedService<IGrainStorageSerializer>(key));
        }
    }
}
