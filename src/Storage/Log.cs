using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

internal static partial class Log
{
    [LoggerMessage(LogLevel.Information, "Membership {Version}: {Silos}")]
    public static partial void MembershipChanged(this ILogger log, long version, string silos);

    [LoggerMessage(LogLevel.Warning, "A connection with {Silo} was reset, and the calls that were on it are made again")]
    public static partial void ConnectionReset(this ILogger log, string silo);

    [LoggerMessage(LogLevel.Information, "Moving this silo's nodes and copies away")]
    public static partial void Draining(this ILogger log);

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
