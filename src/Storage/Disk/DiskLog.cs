using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

internal static partial class DiskLog
{
    [LoggerMessage(LogLevel.Error, "The data folder {Folder} is damaged: {Damage}. This silo starts {How}, and is filled from the others")]
    public static partial void DataDamaged(this ILogger log, string folder, string damage, string how);

    [LoggerMessage(LogLevel.Error, "The disk of the data folder {Folder} is full: {Free} MiB are left. Writes that add data are refused")]
    public static partial void DiskFull(this ILogger log, string folder, long free);

    [LoggerMessage(LogLevel.Critical, "This silo stops, because {Reason}")]
    public static partial void DiskFailed(this ILogger log, string reason);
}
