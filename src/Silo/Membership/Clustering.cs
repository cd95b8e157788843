using System.Net;
using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace OrleansOverlay.Silo;

/// <summary>Sets Orleans' own membership up to notice a death within seconds.</summary>
internal static class Clustering
{
    /// <summary>A lone survivor may evict the others once it has watched them miss three of these.</summary>
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(3);

    /// <summary>
    /// An address that is later than every earlier silo's at this port. Orleans takes the generation from the wall
    /// clock, so after a step back a silo would pass for its predecessor's ghost.
    /// </summary>
    /// <exception cref="OverlayException">The table cannot be used, which Orleans would retry for minutes.</exception>
    public static async Task<SiloAddress> NextAddress(
        this ITableAddress table, SiloSettings settings, SiloEndpoints endpoints)
    {
        var cluster = new ClusterOptions();
        settings.Identify(cluster);
        await table.CheckWritable(cluster);
        var endpoint = new IPEndPoint(endpoints.Advertised, endpoints.SiloPort);
        var earlier = (await table.Listed(cluster)).Where(silo => silo.Endpoint.Equals(endpoint));
        var generation = earlier.Select(silo => silo.Generation + 1).Append(SiloAddress.AllocateNewGeneration()).Max();
        return SiloAddress.New(endpoint, generation);
    }

    /// <param name="address">From <see cref="NextAddress"/>; null lets Orleans choose.</param>
    public static ISiloBuilder UseMembership(
        this ISiloBuilder silo, SiloSettings settings, MutualTls? tls, SiloEndpoints endpoints, ITableAddress? table,
        SiloAddress? address)
    {
        silo.Services.AddSingleton<IFatalErrorHandler, PlainExit>();
        silo.Services.AddKeyedSingleton<TimeProvider>(KeyedService.AnyKey, new ForwardClock());
        if (address is not null)
        {
            silo.Services.AddSingleton<ILocalSiloDetails>(services =>
                ActivatorUtilities.CreateInstance<Details>(services, address));
        }

        if (tls is not null)
        {
            silo.UseTls(tls.Configure);
        }

        if (table is not null)
        {
            table.AddTo(silo);
            ObserveHeartbeats(silo.Services);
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
                options.GatewayListeningEndpoint =
                    endpoints.GatewayPort == 0 ? null : new(endpoints.Listen, endpoints.GatewayPort);
            })
            .Configure<ClusterOptions>(settings.Identify)
            .Configure<SiloOptions>(options =>
                options.SiloName =
                    settings.Name.Length > 0 ? settings.Name : $"{Environment.MachineName}-{endpoints.SiloPort}")
            .Configure<ConnectionOptions>(options => options.ConnectionRetryDelay = TimeSpan.FromMilliseconds(200))
            .Configure<ClusterMembershipOptions>(options =>
            {
                options.ProbeTimeout = settings.ProbeTimeout;
                options.NumMissedProbesLimit = settings.MissedProbes;
                options.IAmAliveTablePublishTimeout = Heartbeat * Math.Max(1, settings.ProbeTimeout.TotalSeconds);
                options.TableRefreshTimeout = Heartbeat;

                // Both compare a newcomer's start with the forward clock, and would turn it away after a step back.
                // A newcomer that dies is still evicted by the probes.
                options.SiloGenerationRetirementAge = null;
                options.EvictWhenMaxJoinAttemptTimeExceeded = false;
            });
    }

    private static void ObserveHeartbeats(IServiceCollection services)
    {
        var provider = services.Single(service => service.ServiceType == typeof(IMembershipTable));
        services.Remove(provider);
        services.AddSingleton<IMembershipTable>(made => new ObservedHeartbeats(
            (IMembershipTable)provider.ImplementationFactory!(made),
            made.GetRequiredService<ILocalSiloDetails>().SiloAddress));
    }

    private sealed class Details(
        SiloAddress address, IOptions<SiloOptions> silo, IOptions<ClusterOptions> cluster,
        IOptions<EndpointOptions> endpoints)
        : ILocalSiloDetails
    {
        public string Name => silo.Value.SiloName;

        public string ClusterId => cluster.Value.ClusterId;

        public string DnsHostName { get; } = Dns.GetHostName();

        public SiloAddress SiloAddress => address;

        public SiloAddress GatewayAddress { get; } =
            SiloAddress.New(address.Endpoint.Address, endpoints.Value.GatewayPort, 0);
    }
}
