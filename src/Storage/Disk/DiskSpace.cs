using Microsoft.Extensions.Logging;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Grains;

/// <summary>
/// Watches a data folder's free space, and gives back what old values take once writes pause. The engine compacts only as new writes push
/// it to, so without this a folder would keep the size of its last burst. Only the writer's thread drives it.
/// </summary>
internal sealed class DiskSpace : IDisposable
{
    /// <summary>Room for the writes under way, and for a compaction, which writes its new files before it deletes the old.</summary>
    private const long LargestReserve = 256 << 20;

    private const long BytesBetweenLooks = 256 << 10;
    private const long LeastWorthCompacting = 256 << 10;

    private readonly string path;
    private readonly Database database;
    private readonly ILogger log;
    private readonly DriveInfo drive;
    private long sinceLook;
    private long sinceCompaction;
    private bool hasDeleted;
    private bool hasDeletedRange;
    private Task compaction = Task.CompletedTask;
    private volatile bool isFull;

    public DiskSpace(string path, Database database, ILogger log)
    {
        (this.path, this.database, this.log, drive) = (path, database, log, new DriveInfo(path));
        Look();
    }

    public bool IsFull => isFull;

    public void Wrote(List<DiskBatch> batches)
    {
        long bytes = 0;
        foreach (var (kind, key, operand) in batches.SelectMany(batch => batch.Changes))
        {
            // A delete frees a value of unknown size, so it counts for more than its key.
            bytes += key.Length + (kind == DiskChangeKind.Put ? operand.Length : 1024);
            hasDeleted |= kind != DiskChangeKind.Put;
            hasDeletedRange |= kind == DiskChangeKind.DeleteRange;
        }

        sinceCompaction += bytes;
        if ((sinceLook += bytes) >= BytesBetweenLooks)
        {
            Look();
        }
    }

    /// <summary>Nothing has been written for a while.</summary>
    public void Rest()
    {
        Look();

        // Waiting for half the tables' size keeps the work in proportion to the writes. Ranges go seldom, and may be large.
        var isWorthIt = sinceCompaction >= Math.Max(LeastWorthCompacting, database.TableBytes / 2) || hasDeletedRange;
        if (compaction.IsCompleted && (isWorthIt || (isFull && hasDeleted)))
        {
            (sinceCompaction, hasDeleted, hasDeletedRange) = (0, false, false);
            compaction = Task.Factory.StartNew(database.Compact, default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }
    }

    public void Dispose()
    {
        database.StopCompacting();
        compaction.Wait();
    }

    private void Look()
    {
        var (free, reserve) = (drive.AvailableFreeSpace, Math.Min(LargestReserve, drive.TotalSize / 2));
        if (free < reserve && !isFull)
        {
            log.DiskFull(path, free >> 20);
        }

        (isFull, sinceLook) = (free < reserve, 0);
    }
}
