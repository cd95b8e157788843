using Orleans.Metadata;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// What a silo has to do with overlays. It says so in its grain manifest, which Orleans hands to every silo and client, and which
/// a silo that has never heard of this library has too. It is fixed for the silo's life.
/// </summary>
/// <param name="Protocol">Null for a silo that does not call <c>AddOverlay</c>.</param>
internal sealed record SiloRole(ProtocolVersion? Protocol)
{
    public const string ProtocolProperty = "overlay-protocol";
    public const string HostsProperty = "overlay-hosts";

    /// <summary>The grain directory by which the overlay's grains are known in a manifest, in every release.</summary>
    public const string PinnedDirectory = "overlay-pinned";

    public bool IsHost => Protocol?.WorksWith(ProtocolVersion.Current) == true;

    /// <summary>Whether it means to host overlays, in a version that this process cannot work with.</summary>
    public bool IsIncompatible => Protocol is not null && !IsHost;

    public static SiloRole Of(GrainManifest manifest)
    {
        var pinned = manifest.Grains.Values.Select(grain => grain.Properties)
            .FirstOrDefault(grain => grain.GetValueOrDefault(WellKnownGrainTypeProperties.GrainDirectory) == PinnedDirectory);
        if (pinned is null)
        {
            return new SiloRole(Protocol: null);
        }

        // Release 0.1 does not say whether it hosts, and takes it that every silo does.
        return pinned.TryGetValue(ProtocolProperty, out var version)
            ? new SiloRole(pinned.ContainsKey(HostsProperty) ? ProtocolVersion.Parse(version) : null)
            : new SiloRole(ProtocolVersion.Unstated);
    }
}
