using System.Net;
using Orleans.Messaging;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Client.Commands;

/// <summary>
/// The gateways that the user named, and those that the cluster has told of since. So the console outlives the silo it first met.
/// </summary>
internal sealed class KnownGateways(Func<IEnumerable<IPEndPoint>> named) : IGatewayListProvider
{
    public ClusterLink? Link { get; set; }

    public TimeSpan MaxStaleness => ClusterLink.GatewayRefresh;

    public bool IsUpdatable => true;

    /// <summary>
    /// Takes <c>host:port[,…]</c>. A name stands for all its addresses, and is looked up again and again, since silos may return at
    /// new ones. It is enough that one of the names is known.
    /// </summary>
    public static KnownGateways Of(string list)
    {
        var hosts = Array.ConvertAll(list.Split(',', StringSplitOptions.TrimEntries), gateway => HostNames.EndPointOf(gateway)
            ?? throw OverlayException.BadInput($"'{gateway}' is not a gateway; write host:port, with a port from 1 to {ushort.MaxValue}"));
        return hosts.SelectMany(AddressesOf).Any()
            ? new KnownGateways(() => hosts.SelectMany(AddressesOf))
            : throw HostNames.NotFound(hosts[0].Host);
    }

    public Task InitializeGatewayListProvider() => Task.CompletedTask;

    // A look-up blocks, and the caller must be able to stop waiting for it.
    public Task<IList<Uri>> GetGateways() => Task.Run<IList<Uri>>(() =>
    {
        var learnt = Link?.Known?.Silos.Select(silo => silo.Gateway).OfType<string>().Select(IPEndPoint.Parse) ?? [];
        return [.. named().Union(learnt).Select(gateway => gateway.ToGatewayUri())];
    });

    private static IEnumerable<IPEndPoint> AddressesOf(DnsEndPoint gateway) =>
        HostNames.Find(gateway.Host).Select(address => new IPEndPoint(address, gateway.Port));
}
