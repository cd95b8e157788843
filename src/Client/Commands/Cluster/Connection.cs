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
    private const int MostNamed = 10;

    public OverlayClient Client => host.Services.GetRequiredService<OverlayClient>();

    public IGrainFactory Grains => host.Services.GetRequiredService<IGrainFactory>();

    /// <returns>Null if the address is not a folder's.</returns>
    public static LocalCluster? LocalAt(string where) =>
        where.Contains("://", StringComparison.Ordinal) || (Gateways().IsMatch(where) && !Directory.Exists(where))
            ? null
            : new LocalCluster(where);

    public static Task<Connection> Open(Invocation call) => Open(call.ClusterAddress, call.ClusterIds, call.Cancellation);

    /// <summary>Runs a command's work on the overlay that <c>--overlay</c> names.</summary>
    /// <param name="create">Whether the command fills an overlay. The default one is then made, as DEX, if it is not there.</param>
    public static async Task<int> WithOverlay(Invocation call, Func<Overlay, Task<int>> work, bool create = false)
    {
        OverlayId.CheckName(call.OverlayName);
        await using var connection = await Open(call);
        var overlay = create && call.OverlayName == DefaultOverlay
            ? await connection.Client.OpenOrCreate(DefaultOverlay, Blueprint.Parse("dex"), cancellation: call.Cancellation)
            : await connection.Client.Find(call.OverlayName, call.Cancellation);
        return await work(overlay ?? throw NoOverlay(call.OverlayName, await connection.Client.List(call.Cancellation)));
    }

    public static Task<Connection> Open(string where, CancellationToken cancellation) => Open(where, [], cancellation);

    /// <param name="ids">Settings that go before the folder's and the environment's.</param>
    public static async Task<Connection> Open(string where, string[] ids, CancellationToken cancellation)
    {
        var local = LocalAt(where);
        var configuration = Configuration.Load([.. local?.ReadPlan() ?? [], .. ids]);
        var (settings, security) = (configuration.Read<SiloSettings>(), configuration.Read<SecuritySettings>());
        var tls = MutualTls.Of(security);
        var table = ITableAddress.Of(where, security, tls);
        var gateways = table is null ? GatewaysAt(where, local) : null;
        if (table is KubernetesAddress kubernetes)
        {
            await AdoptIds(kubernetes, settings, ids);
        }
        else if (table is not null)
        {
            await table.CheckReachable();
        }

        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton<IHostLifetime, NoLifetime>();
        builder.UseOrleansClient(client =>
        {
            var tries = 0;
            client.AddOverlayClient()
                .UseConnectionRetryFilter((_, token) => Task.FromResult(++tries < ConnectTries && !token.IsCancellationRequested))
                .Configure<ClusterOptions>(settings.Identify)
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
                table!.AddTo(client);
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
            var cluster = new ClusterOptions();
            settings.Identify(cluster);
            if (table is not null && await table.Listed(cluster) is [])
            {
                throw new OverlayException(
                    Refusal.Unavailable,
                    $"the membership table lists no silo with ClusterId={cluster.ClusterId} and "
                    + $"ServiceId={cluster.ServiceId}; if it has just been emptied, running silos soon write it back");
            }

            throw error as OverlayException ?? new OverlayException(
                Refusal.Unavailable,
                $"no silo answers at {(table is RedisAddress ? "that Redis" : where)}; "
                + $"if one runs, check ClusterId{(table is RedisAddress ? ", ServiceId" : "")} and Certificate");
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

    /// <summary>A ConfigMap says whose table it holds, so the ids need no flags. One that is given must be right.</summary>
    private static async Task AdoptIds(KubernetesAddress table, SiloSettings settings, string[] given)
    {
        var owner = await table.Owner();
        string[] ids = [$"ClusterId={owner.ClusterId}", $"ServiceId={owner.ServiceId}"];
        if (given.Except(ids).Any())
        {
            throw OverlayException.BadInput($"that ConfigMap is the table of {string.Join(" and ", ids)}");
        }

        settings.ClusterId = owner.ClusterId;
        settings.ServiceId = owner.ServiceId;
    }

    private static OverlayException NoOverlay(string name, IReadOnlyList<OverlayInfo> others)
    {
        var names = string.Join(", ", others.Take(MostNamed).Select(overlay => overlay.Name));
        var advice = others.Count == 0
            ? $"make one with 'overlay create {name} --kind dex'"
            : $"use --overlay with one of: {names}{(others.Count > MostNamed ? ", … ('overlay list' has all)" : "")}";
        return new OverlayException(Refusal.NotFound, $"there is no overlay '{name}'; {advice}");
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
