using System.Net;
using Orleans.Messaging;

namespace OrleansOverlay.Client.Commands;

/// <summary>
/// The gateways that the user named, and those that the cluster has told of since. So the console outlives the silo it first met.
/// </summary>
internal sealed class KnownGateways(Func<IEnumerable<IPEndPoint>> named) : IGatewayListProvider
{
    public ClusterLink? Link { get; set; }

    public TimeSpan MaxStaleness => ClusterLink.GatewayRefresh;

    public bool IsUpdatable => true;

    public Task InitializeGatewayListProvider() => Task.CompletedTask;

    public Task<IList<Uri>> GetGateways()
    {
        var learnt = Link?.Known?.Silos.Select(silo => silo.Gateway).OfType<string>().Select(IPEndPoint.Parse) ?? [];
        return Task.FromResult<IList<Uri>>([.. named().Union(learnt).Select(gateway => gateway.ToGatewayUri())]);
    }
}
