using Orleans.Metadata;

namespace OrleansOverlay.Grains;

/// <summary>
/// What a silo has to do with overlays. It says so in its grain manifest, which Orleans hands to every silo and client, and which
/// a silo that has never heard of this library has too. It is fixed for the silo's life.
/// </summary>
/// <param name="Protocol">Null for a silo that does not call <c>AddOverlay</c>.</param>
/// <param name="HostsNodes">Whether it runs overlays' nodes, beside keeping the store.</param>
internal sealed record SiloRole(ProtocolVersion? Protocol, bool HostsNodes)
{
    public const string ProtocolProperty = "overlay-protocol";
    public const string HostsProperty = "overlay-hosts";
    public const string NodesProperty = "overlay-nodes";

    public bool IsHost => Protocol?.WorksWith(ProtocolVersion.Current) == true;

    /// <summary>Whether it means to take part, in a version that this process cannot work with.</summary>
    public bool IsIncompatible => Protocol is not null && !IsHost;

    public static SiloRole Of(GrainManifest manifest)
    {
        var marked = manifest.Grains.Values.FirstOrDefault(grain => grain.Properties.ContainsKey(HostsProperty));
        return new SiloRole(
            marked is null ? null : ProtocolVersion.Parse(marked.Properties.GetValueOrDefault(ProtocolProperty)),
            manifest.Grains.Values.Any(grain => grain.Properties.ContainsKey(NodesProperty)));
    }
}
