using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

internal static partial class OverlayLog
{
    [LoggerMessage(LogLevel.Information, "Overlay {Overlay}: a census, because {Reason}, left {Nodes} nodes and took {Messages} messages")]
    public static partial void CensusEnded(this ILogger log, string overlay, string reason, int nodes, long messages);

    [LoggerMessage(
        LogLevel.Information,
        "Overlay {Overlay}: healed the loss of {Nodes} nodes in {Milliseconds} ms; {Rejoined} joined again and {Vertices} vertices moved")]
    public static partial void Healed(this ILogger log, string overlay, int nodes, long milliseconds, int rejoined, int vertices);

    [LoggerMessage("Overlay {Overlay}: a step was cut short, and will be finished or undone")]
    public static partial void StepFailed(this ILogger log, LogLevel level, string overlay, Exception cause);

    [LoggerMessage(LogLevel.Critical, "Overlay {Overlay}: this silo's share is not as it must be, so the silo stops")]
    public static partial void HostViolated(this ILogger log, string overlay, Exception cause);

    [LoggerMessage(LogLevel.Error, "Overlay {Overlay}: this silo stops without having moved everything away")]
    public static partial void DrainFailed(this ILogger log, string overlay, Exception cause);
}
