using Orleans.Metadata;

namespace OrleansOverlay.Grains;

/// <summary>Marks the manifest of a silo that calls <c>AddOverlay</c>. See <see cref="SiloRole"/>.</summary>
internal sealed class HostMarker : IGrainPropertiesProvider
{
    public void Populate(Type grainClass, GrainType grainType, Dictionary<string, string> properties)
    {
        // The store has no grain class of its own, and every silo has this one.
        if (grainClass.IsAssignableTo(typeof(IManagementGrain)))
        {
            properties[SiloRole.HostsProperty] = "true";
            properties[SiloRole.ProtocolProperty] = ProtocolVersion.Current.ToString();
        }
    }
}
