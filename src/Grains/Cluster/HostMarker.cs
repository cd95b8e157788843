using Orleans.Metadata;

namespace OrleansOverlay.Grains;

/// <summary>Marks the manifest of a silo that calls <c>AddOverlay</c>. See <see cref="SiloRole"/>.</summary>
internal sealed class HostMarker : IGrainPropertiesProvider
{
    public void Populate(Type grainClass, GrainType grainType, Dictionary<string, string> properties)
    {
        if (grainClass.IsAssignableTo(typeof(PinnedGrain)))
        {
            properties[SiloRole.HostsProperty] = "true";
            properties[SiloRole.ProtocolProperty] = ProtocolVersion.Current.ToString();
        }
    }
}
