using System.Net;
using System.Net.Sockets;
using Orleans.Configuration;

namespace OrleansOverlay.Silo;

/// <summary>The <c>Overlay</c> section of the configuration, apart from what <see cref="OverlayOptions"/> takes from it.</summary>
internal sealed class SiloSettings
{
    /// <summary>Empty for one made of the machine's name and the silo port.</summary>
    public string Name { get; set; } = "";

    /// <summary>Silos and clients with another id are turned away.</summary>
    public string ClusterId { get; set; } = "overlay";

    /// <summary>What the data belongs to. It stays when a deployment changes the cluster's id. Empty for that id.</summary>
    public string ServiceId { get; set; } = "";

    /// <summary>
    /// A <c>redis://</c> or <c>kubernetes://</c> address; or, for development, the host:port of the silo that keeps
    /// the table, or empty to keep it here.
    /// </summary>
    public string Membership { get; set; } = "";

    /// <summary>The IP address or host name that others reach this silo by. A name is looked up once, at the start.</summary>
    public string Address { get; set; } = "127.0.0.1";

    /// <summary>The IP address to listen on, or * for all, in IPv4 and IPv6; empty for that of <see cref="Address"/>.</summary>
    public string Listen { get; set; } = "";

    /// <summary>For this port and the next two, 0 picks a free one.</summary>
    public int SiloPort { get; set; } = 11111;

    public int GatewayPort { get; set; } = 30000;

    public int HttpPort { get; set; } = 8080;

    /// <summary>How often silos probe each other. Raising it delays a repair; lowering it lets a long pause pass for a death.</summary>
    public TimeSpan ProbeTimeout { get; set; } = TimeSpan.FromSeconds(1);

    /// <summary>How many probes in a row a silo may miss before another votes it dead.</summary>
    public int MissedProbes { get; set; } = 2;

    /// <summary>Null for that of <see cref="Address"/>. A socket for any IPv6 address takes IPv4 too.</summary>
    public IPAddress? ListenAddress => Listen == "*"
        ? (Socket.OSSupportsIPv6 ? IPAddress.IPv6Any : IPAddress.Any)
        : (IPAddress.TryParse(Listen, out var address) ? address : null);

    public void Identify(ClusterOptions cluster)
    {
        cluster.ClusterId = ClusterId;
        cluster.ServiceId = string.IsNullOrWhiteSpace(ServiceId) ? ClusterId : ServiceId;
    }

    public IEnumerable<string> Faults()
    {
        if (!HostNames.IsHost(Address))
        {
            yield return $"{nameof(Address)} cannot be '{Address}'; give the IP address or host name that other silos reach this one by, "
                + $"such as 127.0.0.1, and set {nameof(Listen)} to listen elsewhere";
        }

        if (Listen.Length > 0 && ListenAddress is null)
        {
            yield return $"{nameof(Listen)} cannot be '{Listen}'; give an IP address, or * for all of this machine's";
        }

        foreach (var (name, port) in
            new[] { (nameof(SiloPort), SiloPort), (nameof(GatewayPort), GatewayPort), (nameof(HttpPort), HttpPort) })
        {
            if (port is < 0 or > IPEndPoint.MaxPort)
            {
                yield return $"{name} cannot be {port}; the nearest is {Math.Clamp(port, 0, IPEndPoint.MaxPort)}";
            }
        }

        var isTable = RedisAddress.IsRedis(Membership) || KubernetesAddress.IsKubernetes(Membership);
        if (!isTable && Membership.Length > 0 && HostNames.EndPointOf(Membership) is null)
        {
            yield return $"{nameof(Membership)} must be redis://host:port, kubernetes://[namespace/]configmap, "
                + "or a development silo's host:port";
        }

        if (ProbeTimeout < TimeSpan.FromMilliseconds(100) || ProbeTimeout > TimeSpan.FromMinutes(1))
        {
            yield return $"{nameof(ProbeTimeout)} cannot be {ProbeTimeout}; it runs from 00:00:00.1 to 00:01:00";
        }

        if (MissedProbes is < 1 or > 100)
        {
            yield return $"{nameof(MissedProbes)} cannot be {MissedProbes}; the nearest is {Math.Clamp(MissedProbes, 1, 100)}";
        }

        if (string.IsNullOrWhiteSpace(ClusterId))
        {
            yield return $"{nameof(ClusterId)} cannot be empty";
        }
    }
}
