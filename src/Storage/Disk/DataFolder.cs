using Microsoft.Extensions.Logging;
using OrleansOverlay.Protocols.Disk;
using RocksDbSharp;

namespace OrleansOverlay.Grains;

/// <summary>
/// The real disk. One thread takes all the batches that wait, writes them as one and syncs it, while the next ones gather. The first
/// failure is final: after a failed sync the system may report success for pages that it has dropped.
/// </summary>
internal sealed class DataFolder : IDisk, IDisposable
{
    private const string LockName = "lock";
    private const string AsideMarker = "set-aside";
    private static readonly TimeSpan Idle = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestClose = TimeSpan.FromSeconds(3);

    private readonly string path;
    private readonly FileStream folderLock;
    private readonly DatabasePair databases;
    private readonly DiskSpace space;
    private readonly ILogger log;
    private readonly Action failed;
    private readonly Thread writer;

    // A monitor and not a Lock, because the writer waits on it.
    private readonly object gate = new();
    private Group waiting = new();
    private bool isClosed;
    private long syncs;

    private DataFolder(string path, FileStream folderLock, ILogger log, Action failed)
    {
        (this.path, this.folderLock, this.log, this.failed) = (path, folderLock, log, failed);
        databases = DatabasePair.Open(path, log);
        space = new DiskSpace(path, databases.Data, log);
        writer = new Thread(WriteGroups) { IsBackground = true, Name = "overlay disk" };
        writer.Start();
    }

    public DiskId Id => databases.Data.Id;

    public string Location => path;

    public bool IsFull => space.IsFull;

    public DiskFailure? Failure { get; private set; }

    /// <summary>How many groups of batches have been synced.</summary>
    public long Syncs => Interlocked.Read(ref syncs);

    /// <param name="failed">Called once, on the writer's thread, if a write fails.</param>
    /// <exception cref="OverlayException">This silo cannot or may not use the folder.</exception>
    public static DataFolder Open(string path, FolderOwner owner, ILogger log, Action failed)
    {
        FileStream? folderLock = null;
        try
        {
            _ = OperatingSystem.IsWindows()
                ? Directory.CreateDirectory(path)
                : Directory.CreateDirectory(path, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
            folderLock = Lock(path);
            FolderLabel.CheckOrWrite(path, owner, DatabasePair.ExistsIn(path));
            MoveAside(path);
            var folder = new DataFolder(path, folderLock, log, failed);
            FolderLabel.Sign(path, owner, folder.Id);
            return folder;
        }
        catch (Exception error)
        {
            folderLock?.Dispose();
            if (error is TypeInitializationException { TypeName: "RocksDbSharp.Native", InnerException: { } loading })
            {
                throw OverlayException.BadInput($"the data folder {path} cannot be used: {Database.WhyNotLoaded(loading)}");
            }

            if (error is IOException or UnauthorizedAccessException or RocksDbException or InvalidDataException)
            {
                throw OverlayException.BadInput($"the data folder {path} cannot be used: {error.Message}");
            }

            throw;
        }
    }

    public Task Write(DiskBatch batch)
    {
        lock (gate)
        {
            if (Failure is not null || isClosed)
            {
                return Task.FromException(Failure ?? new DiskFailure($"the data folder {path} is closed"));
            }

            waiting.Batches.Add(batch);
            Monitor.Pulse(gate);
            return waiting.Synced.Task;
        }
    }

    /// <summary>Has the next start move the data aside. The silo then joins as a new one, and nothing is erased.</summary>
    /// <returns>Where the data will be.</returns>
    public string SetAside()
    {
        var name = $"aside-{Id}";
        File.WriteAllText(Path.Combine(path, AsideMarker), name);
        return Path.Combine(path, name);
    }

    public IEnumerable<DiskRecord> Read(long overlay, Table table, byte[]? prefix = null)
    {
        var start = DiskKeys.Of(overlay, table, prefix);
        return databases.Data.Read(start, DiskKeys.After(start), DiskKeys.HeaderLength);
    }

    public IEnumerable<DiskRecord> ReadFrom(long overlay, Table table, byte[] first) =>
        databases.Data.Read(DiskKeys.Of(overlay, table, first), DiskKeys.After(DiskKeys.Of(overlay, table, [])), DiskKeys.HeaderLength);

    /// <summary>Writes what waits, and lets go of the folder.</summary>
    public void Dispose()
    {
        lock (gate)
        {
            if (isClosed)
            {
                return;
            }

            isClosed = true;
            Monitor.Pulse(gate);
        }

        // A sync that hangs must not keep the process from ending. The system then lets go of the files.
        if (!writer.Join(LongestClose))
        {
            return;
        }

        space.Dispose();
        databases.Dispose();
        folderLock.Dispose();
    }

    private static void MoveAside(string path)
    {
        var marker = Path.Combine(path, AsideMarker);
        if (File.Exists(marker) && File.ReadAllText(marker) is [_, ..] name)
        {
            var aside = Directory.CreateDirectory(Path.Combine(path, name)).FullName;
            File.Copy(Path.Combine(path, FolderLabel.FileName), Path.Combine(aside, FolderLabel.FileName), overwrite: true);
            DatabasePair.Move(path, aside);
            FolderLabel.SyncFolder(aside);
        }

        File.Delete(marker);
    }

    // The system lets go of it when the process ends, however that happens.
    private static FileStream Lock(string path)
    {
        var file = Path.Combine(path, LockName);
        try
        {
            return new FileStream(file, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException error) when (error.Message.Contains("another process", StringComparison.Ordinal))
        {
            throw OverlayException.BadInput($"the data folder {path} is in use by another silo; each needs one of its own");
        }
    }

    private void WriteGroups()
    {
        while (Failure is null && NextGroup() is { } group)
        {
            try
            {
                if (group.Batches.Count == 0)
                {
                    space.Rest();
                    continue;
                }

                databases.Write(group.Batches);
                Interlocked.Increment(ref syncs);
                space.Wrote(group.Batches);
                group.Synced.SetResult();
            }
            catch (Exception error) when (error is RocksDbException or IOException)
            {
                Fail(group, error);
            }
        }
    }

    /// <returns>What has gathered, after waiting a while for anything to. Null once the folder is closed and nothing waits.</returns>
    private Group? NextGroup()
    {
        lock (gate)
        {
            if (waiting.Batches.Count == 0 && !isClosed)
            {
                Monitor.Wait(gate, Idle);
            }

            (var group, waiting) = (waiting, new Group());
            return isClosed && group.Batches.Count == 0 ? null : group;
        }
    }

    private void Fail(Group group, Exception error)
    {
        var what = error.Message.Contains("No space left", StringComparison.Ordinal) ? "is full" : "failed to keep a write";
        lock (gate)
        {
            Failure = new DiskFailure($"the disk of the data folder {path} {what} ({error.Message})", error);
            group.Synced.SetException(Failure);
            waiting.Synced.SetException(Failure);
        }

        log.DiskFailed(Failure.Message);
        failed();
    }

    private sealed class Group
    {
        public List<DiskBatch> Batches { get; } = [];

        public TaskCompletionSource Synced { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
