using OpenTelemetry.Exporter;
using OpenTelemetry.Resources;

namespace OrleansOverlay.Silo;

/// <summary>
/// Reads the standard <c>OTEL_*</c> variables. The SDK would send to localhost unasked, so a signal is off until one of them names it.
/// </summary>
/// <param name="signal">TRACES, METRICS or LOGS.</param>
internal sealed class Otlp(Func<string, string?> variables, string signal)
{
    public static bool IsDisabled(Func<string, string?> variables) =>
        "true".Equals(variables("OTEL_SDK_DISABLED"), StringComparison.OrdinalIgnoreCase);

    public bool IsOn => !IsDisabled(variables) && (Endpoint(), variables($"OTEL_{signal}_EXPORTER")) switch
    {
        (var endpoint, null or "") => endpoint is not null,
        (_, var exporters) => exporters.Split(',', StringSplitOptions.TrimEntries).Contains("otlp", StringComparer.OrdinalIgnoreCase),
    };

    /// <summary>The variables have the last word.</summary>
    public static void Identify(ResourceBuilder resource, string service, string instance) =>
        resource.AddService(service, serviceVersion: typeof(Otlp).Assembly.GetName().Version?.ToString(3), serviceInstanceId: instance)
            .AddEnvironmentVariableDetector();

    /// <summary>An exporter of one signal reads only the variables that all signals share.</summary>
    public void Configure(OtlpExporterOptions options)
    {
        options.Protocol = Own("PROTOCOL") switch
        {
            "grpc" => OtlpExportProtocol.Grpc,
            "http/protobuf" => OtlpExportProtocol.HttpProtobuf,
            _ => options.Protocol,
        };
        options.Headers = Own("HEADERS") ?? options.Headers;
        options.TimeoutMilliseconds = int.TryParse(Own("TIMEOUT"), out var timeout) ? timeout : options.TimeoutMilliseconds;
        if (Own("ENDPOINT") is not null)
        {
            options.Endpoint = Endpoint()!;
        }
    }

    private string? Own(string setting) => variables($"OTEL_EXPORTER_OTLP_{signal}_{setting}") is { Length: > 0 } value ? value : null;

    // The SDK passes over an address that it cannot read, and sends to its default. The address may hold a secret, so it is not repeated.
    private Uri? Endpoint()
    {
        var name = Own("ENDPOINT") is null ? "OTEL_EXPORTER_OTLP_ENDPOINT" : $"OTEL_EXPORTER_OTLP_{signal}_ENDPOINT";
        if (variables(name) is not { Length: > 0 } address)
        {
            return null;
        }

        return Uri.TryCreate(address, UriKind.Absolute, out var uri) && uri.Scheme is "http" or "https"
            ? uri
            : throw OverlayException.BadInput($"{name} must be a URL, such as http://127.0.0.1:4317");
    }
}
