using System.Net;
using System.Text.RegularExpressions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using Orleans.Messaging;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Client.Commands;

/// <summary>The console's connection to the cluster that <c>--cluster</c> names.</summary>
internal sealed partial class Connection(IHost host) : IAsyncDisposable
{
    public const string DefaultOverlay = "default";
    private const int ConnectTries = 3;

    public OverlayClient Client => host.Services.GetRequiredService<OverlayClient>();

    public IGrainFactory Grains => host.Services.GetRequiredService<IGrainFactory>();

    /// <returns>Null if the address is not a folder's.</returns>
    public static LocalCluster? LocalAt(string where) =>
        where.Contains("://", StringComparison.Ordinal) || (Gateways().IsMatch(where) && !Directory.Exists(where))
            ? null
            : new LocalCluster(where);

    public static Task<Connection> Open(Invocation call) => Open(call.ClusterAddress, call.Cancellation);

    /// <summary>Runs a command's work on the overlay that <c>--overlay</c> names.</summary>
    /// <param name="create">Whether the command fills an overlay. The default one is then made, as DEX, if it is not there.</param>
    public static async Task<int> WithOverlay(Invocation call, Func<Overlay, Task<int>> work, bool create = false)
    {
        OverlayId.CheckName(call.OverlayName);
        await using var connection = await Open(call);
        var overlay = create && call.OverlayName == DefaultOverlay
            ? await connection.Client.OpenOrCreate(DefaultOverlay, Blueprint.Parse("dex"), cancellation: call.Cancellation)
            : await connection.Client.Find(call.OverlayName, call.Cancellation);
        return await work(overlay ?? throw new OverlayException(
            Refusal.NotFound, $"there is no overlay '{call.OverlayName}'; make one with 'overlay create {call.OverlayName} --kind dex'"));
    }

    public static async Task<Connection> Open(string where, CancellationToken cancellation)
    {
        var local = LocalAt(where);
        var configuration = Configuration.Load(local?.ReadPlan() ?? []);
        var (settings, security) = (configuration.Read<SiloSettings>(), configuration.Read<SecuritySettings>());
        var tls = MutualTls.Of(security);
        var redis = where.Contains("://", StringComparison.Ordinal) ? new RedisAddress(where, security, tls) : null;
        var gateways = redis is null ? GatewaysAt(where, local) : null;
        await (redis?.CheckReachable() ?? Task.CompletedTask);
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton<IHostLifetime, NoLifetime>();
        builder.UseOrleansClient(client =>
        {
            var tries = 0;
            client.AddOverlayClient()
                .UseConnectionRetryFilter((_, token) => Task.FromResult(++tries < ConnectTries && !token.IsCancellationRequested))
                .Configure<ClusterOptions>(options => options.ClusterId = options.ServiceId = settings.ClusterId)
                .Configure<ConnectionOptions>(options => options.ConnectionRetryDelay = TimeSpan.FromMilliseconds(200));
            if (System.Diagnostics.Activity.Current is not null)
            {
                client.AddOverlayTracing();
            }

            if (tls is not null)
            {
                client.UseTls(tls.Configure);
            }

            if (gateways is null)
            {
                client.UseRedisClustering(options => options.ConfigurationOptions = redis!.Options());
            }
            else
            {
                client.Services.AddSingleton<IGatewayListProvider>(gateways);
            }
        });

        var host = builder.Build();
        try
        {
            await host.StartAsync(cancellation);
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            host.Dispose();
            throw error as OverlayException ?? new OverlayException(
                Refusal.Unavailable,
                $"no silo answers at {(gateways is null ? "that Redis" : where)}; if one runs, check ClusterId and Certificate");
        }

        var connection = new Connection(host);
        gateways?.Link = connection.Client.Link;
        return connection;
    }

    public async ValueTask DisposeAsync()
    {
        // A paused silo never answers a goodbye.
        await Task.WhenAny(Task.Run(async () =>
        {
            await host.StopAsync();
            host.Dispose();
        }), Task.Delay(TimeSpan.FromSeconds(1)));
    }

    private static KnownGateways GatewaysAt(string where, LocalCluster? local)
    {
        if (local is null)
        {
            return KnownGateways.Of(where);
        }

        IEnumerable<IPEndPoint> Live() =>
            local.Silos.Where(silo => silo.IsRunning()).Select(silo => new IPEndPoint(IPAddress.Loopback, silo.Port));
        return Live().Any() ? new KnownGateways(Live) : throw NotRunning(local);
    }

    public static OverlayException NotRunning(LocalCluster local) =>
        new(Refusal.Unavailable, $"no cluster is running in {local.Folder}; start one with 'overlay cluster up --silos 3'");

    [GeneratedRegex(@"^[^/\\,]+:\d+(\s*,[^/\\,]+:\d+)*$")]
    private static partial Regex Gateways();

    /// <summary>The console handles Ctrl-C itself.</summary>
    private sealed class NoLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
