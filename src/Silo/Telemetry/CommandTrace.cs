using System.Diagnostics;
using OpenTelemetry;
using OpenTelemetry.Trace;

namespace OrleansOverlay.Silo;

/// <summary>The span of one console command, at the root of all that it causes on the silos.</summary>
internal sealed class CommandTrace : IDisposable
{
    /// <summary>How long a collector that does not answer may hold the console up.</summary>
    private const int LongestFlushMilliseconds = 2000;

    private readonly TracerProvider tracer;
    private readonly Activity? span;

    private CommandTrace(string command, Otlp traces)
    {
        tracer = Sdk.CreateTracerProviderBuilder()
            .ConfigureResource(resource => Otlp.Identify(resource, "overlay-console", Environment.MachineName))
            .AddSource(OverlayTelemetry.Name)
            .AddOtlpExporter(traces.Configure)
            .Build();
        span = OverlayTelemetry.Source.StartActivity($"overlay {command}", ActivityKind.Client);
    }

    /// <returns>Null unless traces are exported, and OpenTelemetry is then not even loaded.</returns>
    public static IDisposable? Start(string command) =>
        new Otlp(Environment.GetEnvironmentVariable, "TRACES") is { IsOn: true } traces ? new CommandTrace(command, traces) : null;

    public void Dispose()
    {
        span?.Dispose();
        if (tracer.Shutdown(LongestFlushMilliseconds))
        {
            tracer.Dispose();
        }
    }
}
