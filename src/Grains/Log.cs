using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

internal static partial class Log
{
    [LoggerMessage(LogLevel.Information, "Membership {Version}: {Silos}")]
    public static partial void MembershipChanged(this ILogger log, long version, string silos);

    [LoggerMessage(LogLevel.Information, "Overlay {Overlay}: a census, because {Reason}, left {Nodes} nodes and took {Messages} messages")]
    public static partial void CensusEnded(this ILogger log, string overlay, string reason, int nodes, long messages);

    [LoggerMessage(
        LogLevel.Information,
        "Overlay {Overlay}: healed the loss of {Nodes} nodes in {Milliseconds} ms; {Rejoined} joined again and {Vertices} vertices moved")]
    public static partial void Healed(this ILogger log, string overlay, int nodes, long milliseconds, int rejoined, int vertices);

    [LoggerMessage("Overlay {Overlay}: a step was cut short, and will be finished or undone")]
    public static partial void StepFailed(this ILogger log, LogLevel level, string overlay, Exception cause);

    [LoggerMessage(LogLevel.Warning, "A connection with {Silo} was reset, and the calls that were on it are made again")]
    public static partial void ConnectionReset(this ILogger log, string silo);

    [LoggerMessage(LogLevel.Critical, "Overlay {Overlay}: this silo's share is not as it must be, so the silo stops")]
    public static partial void HostViolated(this ILogger log, string overlay, Exception cause);

    [LoggerMessage(LogLevel.Information, "Moving this silo's nodes and copies away")]
    public static partial void Draining(this ILogger log);

    [LoggerMessage(LogLevel.Error, "Overlay {Overlay}: this silo stops without having moved everything away")]
    public static partial void DrainFailed(this ILogger log, string overlay, Exception cause);

    [LoggerMessage(LogLevel.Error, "Another silo cannot take part: {Reason}")]
    public static partial void SiloRefused(this ILogger log, string reason);

    [LoggerMessage(LogLevel.Critical, "This silo leaves the cluster: {Reason}")]
    public static partial void Leaving(this ILogger log, string reason);

    [LoggerMessage(LogLevel.Critical, "This silo has stopped serving: {Reason}")]
    public static partial void Halted(this ILogger log, string reason);

    [LoggerMessage(LogLevel.Warning, "This silo runs, but {Obstacle}")]
    public static partial void StoreWaits(this ILogger log, string obstacle);

    [LoggerMessage(LogLevel.Critical, "This silo stops, because {Reason}")]
    public static partial void StoreFailed(this ILogger log, string reason, Exception? cause);

    [LoggerMessage(LogLevel.Debug, "{What} failed, and will be tried again")]
    public static partial void WillRetry(this ILogger log, string what, Exception cause);
}
