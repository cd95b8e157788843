using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;
using OpenTelemetry.Logs;
using OpenTelemetry.Metrics;
using OpenTelemetry.Trace;

namespace OrleansOverlay.Silo;

/// <summary>Sets OpenTelemetry up in a silo: <c>/metrics</c> always, and each signal over OTLP if a variable asks for it.</summary>
internal static class SiloTelemetry
{
    /// <summary>Orleans records these for every message, which the store's hot path cannot afford.</summary>
    private static readonly string[] PerMessage =
    [
        "orleans-app-requests-latency", "orleans-messaging-sent-messages-size", "orleans-messaging-received-messages-size",
        "orleans-gateway-sent", "orleans-gateway-received",
    ];

    public static ISiloBuilder AddTelemetry(this ISiloBuilder silo, IConfiguration configuration)
    {
        var services = silo.Services;
        services.AddLifecycleParticipant<Surveyors>().AddLifecycleParticipant<Histories>();
        AddTraceIdsToConsole(services, configuration);
        if (Otlp.IsDisabled(Variable))
        {
            return silo;
        }

        var (metrics, traces, logs) = (new Otlp(Variable, "METRICS"), new Otlp(Variable, "TRACES"), new Otlp(Variable, "LOGS"));
        var (name, exportsMetrics) = (configuration.Read<SiloSettings>().Name, metrics.IsOn);
        var telemetry = services.AddOpenTelemetry()
            .ConfigureResource(resource =>
                Otlp.Identify(resource, "overlay-silo", name.Length > 0 ? name : $"{Environment.MachineName}-{Environment.ProcessId}"))
            .WithMetrics(meters =>
            {
                meters.AddMeter(OverlayTelemetry.Name, "Microsoft.Orleans", "System.Runtime")
                    .AddView(instrument => Array.Exists(PerMessage, costly => instrument.Name.StartsWith(costly, StringComparison.Ordinal))
                        ? MetricStreamConfiguration.Drop
                        : null)
                    .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0);
                if (exportsMetrics)
                {
                    meters.AddOtlpExporter("metrics", metrics.Configure);
                }
            });
        if (traces.IsOn)
        {
            telemetry.WithTracing(tracer => tracer.AddSource(OverlayTelemetry.Name).AddOtlpExporter("traces", traces.Configure));
            silo.AddOverlayTracing();
        }

        if (logs.IsOn)
        {
            telemetry.WithLogging(
                logger => logger.AddOtlpExporter("logs", logs.Configure), options => options.IncludeFormattedMessage = true);
        }

        return silo;

        string? Variable(string name) => configuration[name];
    }

    public static void MapMetrics(this IEndpointRouteBuilder routes)
    {
        if (routes.ServiceProvider.GetService<MeterProvider>() is { } meters)
        {
            var gauges = routes.ServiceProvider.GetRequiredService<StatusGauges>();
            routes.MapPrometheusScrapingEndpoint("/metrics", meters, scrape => scrape.Use(async (context, next) =>
            {
                await gauges.Refresh();
                await next(context);
            }), optionsName: null);
        }
    }

    private static void AddTraceIdsToConsole(IServiceCollection services, IConfiguration configuration)
    {
        services.Configure<LoggerFactoryOptions>(
            logs => logs.ActivityTrackingOptions = ActivityTrackingOptions.TraceId | ActivityTrackingOptions.SpanId);
        services.Configure<SimpleConsoleFormatterOptions>(console => console.IncludeScopes = true);
        services.Configure<JsonConsoleFormatterOptions>(
            json => (json.IncludeScopes, json.UseUtcTimestamp, json.TimestampFormat) = (true, true, "O"));
        services.PostConfigure<ConsoleLoggerOptions>(
            console => console.FormatterName = configuration["Logging:Console:FormatterName"] ?? console.FormatterName);
    }
}
