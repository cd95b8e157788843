using System.Net;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;

namespace OrleansOverlay.Silo;

/// <summary>Sets Orleans' own membership up to notice a death within seconds.</summary>
internal static class Clustering
{
    /// <summary>A lone survivor may evict the others once they have missed three of these.</summary>
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(3);

    public static ISiloBuilder UseMembership(this ISiloBuilder silo, SiloSettings settings, MutualTls? tls, int siloPort, int gatewayPort)
    {
        if (tls is not null)
        {
            silo.UseTls(tls.Configure);
        }

        if (settings.UsesRedis)
        {
            silo.UseRedisClustering(options => options.ConfigurationOptions = RedisAddress.Parse(settings.Membership));
        }
        else
        {
            silo.UseDevelopmentClustering(
                settings.Membership.Length > 0 ? IPEndPoint.Parse(settings.Membership) : new(settings.IpAddress, siloPort));
        }

        return silo
            .ConfigureEndpoints(settings.IpAddress, siloPort, gatewayPort)
            .Configure<ClusterOptions>(options => options.ClusterId = options.ServiceId = settings.ClusterId)
            .Configure<SiloOptions>(options =>
                options.SiloName = settings.Name.Length > 0 ? settings.Name : $"{Environment.MachineName}-{siloPort}")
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
