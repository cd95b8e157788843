using System.Net;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;

namespace OrleansOverlay.Silo;

/// <summary>Sets Orleans' own membership up to notice a death within seconds.</summary>
internal static class Clustering
{
    /// <summary>A lone survivor may evict the others once they have missed three of these.</summary>
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(3);

    public static ISiloBuilder UseMembership(
        this ISiloBuilder silo, SiloSettings settings, MutualTls? tls, SiloEndpoints endpoints, ITableAddress? table)
    {
        if (tls is not null)
        {
            silo.UseTls(tls.Configure);
        }

        if (table is not null)
        {
            table.AddTo(silo);
        }
        else
        {
            silo.UseDevelopmentClustering(HostNames.EndPointOf(settings.Membership) is { } primary
                ? new IPEndPoint(HostNames.Resolve(primary.Host)[0], primary.Port)
                : new IPEndPoint(endpoints.Advertised, endpoints.SiloPort));
        }

        return silo
            .ConfigureEndpoints(endpoints.Advertised, endpoints.SiloPort, endpoints.GatewayPort)
            .Configure<EndpointOptions>(options =>
            {
                options.SiloListeningEndpoint = new IPEndPoint(endpoints.Listen, endpoints.SiloPort);
                options.GatewayListeningEndpoint = endpoints.GatewayPort == 0 ? null : new(endpoints.Listen, endpoints.GatewayPort);
            })
            .Configure<ClusterOptions>(settings.Identify)
            .Configure<SiloOptions>(options =>
                options.SiloName = settings.Name.Length > 0 ? settings.Name : $"{Environment.MachineName}-{endpoints.SiloPort}")
            .Configure<ConnectionOptions>(options => options.ConnectionRetryDelay = TimeSpan.FromMilliseconds(200))
            .Configure<ClusterMembershipOptions>(options =>
            {
                options.ProbeTimeout = settings.ProbeTimeout;
                options.NumMissedProbesLimit = settings.MissedProbes;
                options.IAmAliveTablePublishTimeout = Heartbeat * Math.Max(1, settings.ProbeTimeout.TotalSeconds);
                options.TableRefreshTimeout = Heartbeat;
            });
    }
}
