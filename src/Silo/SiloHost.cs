using System.Net;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Silo;

/// <summary>Builds a silo's process: Orleans with the overlay's grains, and the HTTP routes.</summary>
internal static class SiloHost
{
    /// <summary>Long enough for a drain.</summary>
    private static readonly TimeSpan LongestStop = TimeSpan.FromMinutes(6);

    /// <param name="turnFile">What the silos of a local cluster take their <see cref="JoinTurn"/> on.</param>
    public static async Task<WebApplication> Build(IConfiguration configuration, string? turnFile = null)
    {
        var (settings, security) = (configuration.Read<SiloSettings>(), configuration.Read<SecuritySettings>());
        var endpoints = SiloEndpoints.Claim(settings, security);
        var tls = MutualTls.Of(security);
        var table = ITableAddress.Of(settings.Membership, security, tls);
        var address = table is null ? null : await table.NextAddress(settings, endpoints);

        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        Prepare(builder, configuration);
        builder.WebHost.UseKestrel().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Listen(endpoints.Listen, endpoints.HttpPort, port =>
                _ = tls is null ? port : port.UseHttps(https => https.ServerCertificateSelector = (_, _) => tls.Certificate));
        });

        // A request is little work, so handing it from thread to thread, and reading its socket twice, cost as much again.
        builder.WebHost.UseSockets(sockets =>
            (sockets.UnsafePreferInlineScheduling, sockets.WaitForDataBeforeAllocatingBuffer) = (true, false));
        builder.Services.AddRouting().AddSingleton(settings).AddSingleton<OpenOverlays>().AddDashboard().AddApiDocument();
        builder.UseOrleans(silo => silo
            .UseMembership(settings, tls, endpoints, table, address)
            .AddTelemetry(configuration)
            .AddOverlay());
        builder.Services.AddLifecycleParticipant<OpenRequests>();
        if (turnFile is not null)
        {
            builder.Services.AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(_ => new JoinTurn(turnFile));
        }

        InsideWebServer.MoveOrleans(builder.Services, endpoints);

        var app = builder.Build();
        tls?.Log = app.Services.GetRequiredService<ILogger<MutualTls>>();
        app.Use(Refusals.AsProblems);
        app.Use(RawPaths.KeepEncoded);
        app.Use(Probes.Answer);
        app.UseRouting();
        app.Use(app.Services.GetRequiredService<OpenRequests>().Admit);
        app.Use(new Guard(security, endpoints).Check);
        app.MapKeys();
        app.MapPeers();
        app.MapOpenApi();
        app.MapMetrics();
        app.MapDashboard();
        return app;
    }

    /// <summary>
    /// Development membership dies with the silo that keeps it, so a local cluster gives that job to one that hosts nothing.
    /// </summary>
    public static IHost BuildLauncher(IConfiguration configuration)
    {
        var settings = configuration.Read<SiloSettings>();
        settings.Name = "overlay-launcher";
        var builder = Host.CreateEmptyApplicationBuilder(null);
        Prepare(builder, configuration);
        var tls = MutualTls.Of(configuration.Read<SecuritySettings>());
        var endpoints = new SiloEndpoints(
            settings.Address, IPAddress.Loopback, IPAddress.Loopback, settings.SiloPort, GatewayPort: 0, HttpPort: 0);
        builder.UseOrleans(silo => silo.UseMembership(settings, tls, endpoints, table: null, address: null));
        return builder.Build();
    }

    private static void Prepare(IHostApplicationBuilder builder, IConfiguration configuration)
    {
        builder.Configuration.AddConfiguration(configuration);
        builder.Logging.AddConfiguration(configuration.GetSection("Logging")).AddSimpleConsole(console =>
        {
            console.SingleLine = true;
            console.TimestampFormat = "yyyy-MM-dd HH:mm:ss.fff ";
            console.UseUtcTimestamp = true;
        });
        builder.Services.Configure<Microsoft.Extensions.Logging.Console.ConsoleLoggerOptions>(
            console => console.LogToStandardErrorThreshold = LogLevel.Trace);
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = LongestStop);
    }
}
