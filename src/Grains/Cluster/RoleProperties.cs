using Orleans.Metadata;

namespace OrleansOverlay.Grains;

/// <summary>Puts the protocol's version in the manifest of every silo that loads this assembly. See <see cref="SiloRole"/>.</summary>
[AttributeUsage(AttributeTargets.Class)]
internal sealed class StatesProtocolAttribute : Attribute, IGrainPropertiesProviderAttribute
{
    public void Populate(IServiceProvider services, Type grainClass, GrainType grainType, Dictionary<string, string> properties) =>
        properties[SiloRole.ProtocolProperty] = ProtocolVersion.Current.ToString();
}

/// <summary>Marks the manifest of a silo that calls <c>AddOverlay</c>.</summary>
internal sealed class HostMarker : IGrainPropertiesProvider
{
    public void Populate(Type grainClass, GrainType grainType, Dictionary<string, string> properties)
    {
        if (grainClass.IsAssignableTo(typeof(PinnedGrain)))
        {
            properties[SiloRole.HostsProperty] = "true";
        }
    }
}
