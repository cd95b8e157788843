using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Orleans.Metadata;
using Orleans.Runtime.GrainDirectory;
using Orleans.Runtime.Hosting;
using Orleans.Services;
using OrleansOverlay.Grains;

[assembly: TopologyLayer]

namespace OrleansOverlay.Grains;

/// <summary>Registers what a silo needs, beside its store, to host overlays' nodes.</summary>
[AttributeUsage(AttributeTargets.Assembly)]
internal sealed class TopologyLayerAttribute : SiloLayerAttribute
{
    public override void AddTo(ISiloBuilder builder)
    {
        var services = builder.Services;
        services.AddSingleton<OverlaySilo>().AddSingleton<Catalog>().AddLifecycleParticipant<OverlayLifecycle>();
        services.Replace(ServiceDescriptor.Singleton<LocalSilo>(provider => provider.GetRequiredService<OverlaySilo>()));
        services.AddSingleton<IGrainPropertiesProvider, NodeHostMarker>();
        services.AddSingleton<IGrainService, OverlayGate>().AddSingleton<IDrainable, NodeDrain>();
        services.AddSingleton(CreateClient);
        services.AddSingleton<OverlayMetrics>().AddLifecycleParticipant<StatusGauges>();
        services.AddPlacementDirector<PinnedPlacement, PinnedDirector>();
        builder.AddGrainDirectory(NoDirectory.Name, (_, _) => new NoDirectory());
        services.TryAddSingleton<IGrainDirectoryCache, PinnedAddresses>();
    }

    private static OverlayClient CreateClient(IServiceProvider provider)
    {
        var silo = provider.GetRequiredService<LocalSilo>();
        var resets = provider.GetRequiredService<ConnectionResets>();
        return new OverlayClient(new ClusterLink(silo.Grains, silo.Address, null, resets) { Stores = silo.Store });
    }

    /// <summary>See <see cref="SiloRole"/>.</summary>
    private sealed class NodeHostMarker : IGrainPropertiesProvider
    {
        public void Populate(Type grainClass, GrainType grainType, Dictionary<string, string> properties)
        {
            if (grainClass.IsAssignableTo(typeof(PinnedGrain)))
            {
                properties[SiloRole.NodesProperty] = "true";
            }
        }
    }
}
