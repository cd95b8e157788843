using Orleans.Metadata;

namespace OrleansOverlay.Grains;

/// <summary>
/// What a silo has to do with overlays. It says so in its grain manifest, which Orleans hands to every other silo, and which a silo
/// that has never heard of this library has too. It is fixed for the silo's life.
/// </summary>
/// <param name="Protocol">Null for a silo that does not call <c>AddOverlay</c>.</param>
internal sealed record SiloRole(ProtocolVersion? Protocol)
{
    private const string ProtocolProperty = "overlay-protocol";
    private const string HostsProperty = "overlay-hosts";

    public bool IsHost => Protocol?.WorksWith(ProtocolVersion.Current) == true;

    /// <summary>Whether it means to host overlays, in a version that this silo cannot work with.</summary>
    public bool IsIncompatible => Protocol is not null && !IsHost;

    public static SiloRole Of(GrainManifest manifest)
    {
        var pinned = manifest.Grains.Values.Select(grain => grain.Properties)
            .FirstOrDefault(grain => grain.GetValueOrDefault(WellKnownGrainTypeProperties.GrainDirectory) == NoDirectory.Name);
        if (pinned is null)
        {
            return new SiloRole(Protocol: null);
        }

        // Release 0.1 does not say whether it hosts, and takes it that every silo does.
        return pinned.TryGetValue(ProtocolProperty, out var version)
            ? new SiloRole(pinned.ContainsKey(HostsProperty) ? ProtocolVersion.Parse(version) : null)
            : new SiloRole(ProtocolVersion.Unstated);
    }

    /// <summary>Puts the version in the manifest of every silo that loads this assembly.</summary>
    [AttributeUsage(AttributeTargets.Class)]
    internal sealed class StatesProtocolAttribute : Attribute, IGrainPropertiesProviderAttribute
    {
        public void Populate(IServiceProvider services, Type grainClass, GrainType grainType, Dictionary<string, string> properties) =>
            properties[ProtocolProperty] = ProtocolVersion.Current.ToString();
    }

    /// <summary>Marks the manifest of a silo that calls <c>AddOverlay</c>.</summary>
    internal sealed class HostMarker : IGrainPropertiesProvider
    {
        public void Populate(Type grainClass, GrainType grainType, Dictionary<string, string> properties)
        {
            if (grainClass.IsAssignableTo(typeof(PinnedGrain)))
            {
                properties[HostsProperty] = "true";
            }
        }
    }
}
