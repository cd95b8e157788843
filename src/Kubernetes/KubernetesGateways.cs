using Microsoft.Extensions.Options;
using Orleans.Configuration;
using Orleans.Messaging;

namespace OrleansOverlay.Kubernetes;

/// <summary>
/// The active silos that take clients. It only reads, and finds none until a silo has made the table.
/// </summary>
internal sealed class KubernetesGateways(KubernetesMembershipTable table, IOptions<GatewayOptions> options)
    : IGatewayListProvider
{
    public TimeSpan MaxStaleness => options.Value.GatewayListRefreshPeriod;

    public bool IsUpdatable => true;

    public Task InitializeGatewayListProvider() => Task.CompletedTask;

    public Task<IList<Uri>> GetGateways() => GetGatewaysAsync(CancellationToken.None);

    public async Task<IList<Uri>> GetGatewaysAsync(CancellationToken cancellationToken)
    {
        var silos = (await table.ReadAllAsync(cancellationToken)).Members.Select(member => member.Item1);
        return [.. silos.Where(silo => silo.Status == SiloStatus.Active && silo.ProxyPort != 0).Select(GatewayOf)];
    }

    private static Uri GatewayOf(MembershipEntry silo) =>
        SiloAddress.New(silo.SiloAddress.Endpoint.Address, silo.ProxyPort, silo.SiloAddress.Generation).ToGatewayUri();
}
