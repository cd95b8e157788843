using System.Diagnostics;

namespace OrleansOverlay.Interfaces;

/// <summary>Connects the overlay's metrics and traces to OpenTelemetry.</summary>
public static class OverlayTelemetry
{
    /// <summary>The name to give OpenTelemetry's <c>AddMeter</c> and <c>AddSource</c>.</summary>
    public const string Name = "OrleansOverlay";

    internal const string OverlayTag = "overlay.name";

    internal static ActivitySource Source { get; } = new(Name);

    internal static KeyValuePair<string, object?> Named(string overlay) => new(OverlayTag, overlay);
}
