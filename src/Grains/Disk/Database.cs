using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using OrleansOverlay.Protocols.Disk;
using RocksDbSharp;

namespace OrleansOverlay.Grains;

/// <summary>One RocksDB database, which opens only if it has every write that it ever completed.</summary>
/// <remarks>
/// Checksums find damage in its tables. But it cannot tell a damaged or shortened log or manifest from the torn end that a power loss
/// leaves, and drops the rest of either. So each write stores its own number and deletes the one before: a second number shows a gap.
/// After the sync the number also goes to a file beside the database: a higher number there shows a lost end. That file is not synced,
/// so it may lag, but it never leads.
/// </remarks>
internal sealed class Database : IDisposable
{
    private const string SyncedFile = "SYNCED";

    // Keys are served from memory, so there is no cache, and the buffers are small enough to keep the folder near the live data.
    private const string Settings =
        "write_buffer_size=16M;target_file_size_base=16M;max_bytes_for_level_base=32M;level0_file_num_compaction_trigger=2;"
        + "compression=kLZ4Compression;block_based_table_factory={no_block_cache=true;block_size=32K};allow_fallocate=false;"
        + "wal_recovery_mode=kPointInTimeRecovery;max_bgerror_resume_count=0;max_file_opening_threads=1;"
        + "info_log_level=WARN_LEVEL;keep_log_file_num=1;max_log_file_size=1M;max_manifest_file_size=1M;stats_dump_period_sec=0;"
        + "db_host_id=";

    /// <summary>Above every table. It is written once, with the folder's id, and the numbers of writes come after it.</summary>
    private static readonly byte[] IdKey = [byte.MaxValue];

    private readonly RocksDb rocks;
    private readonly SafeFileHandle synced;
    private readonly WriteOptions withSync = new WriteOptions().SetSync(true);
    private long writes;

    private Database(string path, bool create)
    {
        var options = new DbOptions().SetCreateIfMissing(create);
        var text = Marshal.StringToCoTaskMemUTF8(Settings);
        Native.Instance.rocksdb_get_options_from_string(options.Handle, text, options.Handle);
        Marshal.FreeCoTaskMem(text);
        rocks = RocksDb.Open(options, path);
        synced = File.OpenHandle(Path.Combine(path, SyncedFile), FileMode.OpenOrCreate, FileAccess.ReadWrite);
    }

    public DiskId Id { get; private set; }

    public long TableBytes => long.TryParse(rocks.GetProperty("rocksdb.live-sst-files-size"), out var bytes) ? bytes : 0;

    /// <summary>Makes a database with these records. It appears under its name only when it is whole.</summary>
    public static Database Create(string path, DiskId id, IEnumerable<DiskChange> records)
    {
        var draft = $"{path}.new";
        Delete(draft);
        using (var database = new Database(draft, create: true))
        {
            database.Write(records.Append(new DiskChange(DiskChangeKind.Put, IdKey, Bytes(id.Value))));
        }

        Directory.Move(draft, path);
        FolderLabel.SyncFolder(Path.GetDirectoryName(path)!);
        return Open(path);
    }

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static Database Open(string path)
    {
        Database? database = null;
        try
        {
            database = new Database(path, create: false);
            database.Verify();
            return database;
        }
        catch (Exception error)
        {
            database?.Dispose();
            if (error is RocksDbException && !IsFaultOfTheSystem(error.Message))
            {
                throw new InvalidDataException(error.Message, error);
            }

            throw;
        }
    }

    public static void Delete(string path)
    {
        if (Directory.Exists(path))
        {
            Directory.Delete(path, recursive: true);
        }
    }

    /// <summary>Applies changes atomically, and returns once they are synced. It is for one thread at a time.</summary>
    public void Write(IEnumerable<DiskChange> changes)
    {
        using var batch = new WriteBatch();
        foreach (var (kind, key, operand) in changes)
        {
            _ = kind switch
            {
                DiskChangeKind.Put => batch.Put(key.AsSpan(), operand.AsSpan()),
                DiskChangeKind.Delete => batch.Delete(key.AsSpan()),
                _ => batch.DeleteRange(key, (ulong)key.Length, operand, (ulong)operand.Length),
            };
        }

        rocks.Write(batch.Delete(NumberKey(writes)).Put(NumberKey(++writes), Array.Empty<byte>()), withSync);
        RandomAccess.Write(synced, Checksummed(writes), fileOffset: 0);
    }

    /// <param name="skip">How many bytes to leave off the front of each key.</param>
    public IEnumerable<DiskRecord> Read(byte[] start, byte[] end, int skip = 0)
    {
        var options = new ReadOptions().SetIterateUpperBound(end);
        using (var cursor = rocks.NewIterator(readOptions: options))
        {
            for (cursor.Seek(start); cursor.Valid(); cursor.Next())
            {
                yield return new DiskRecord(cursor.GetKeySpan()[skip..].ToArray(), cursor.GetValueSpan().ToArray());
            }

            // A cursor that meets an error looks as if it had reached the end.
            Native.Instance.rocksdb_iter_get_error(cursor.Handle);
        }

        GC.KeepAlive(options);
    }

    /// <summary>Frees the space of what was overwritten or deleted. Writes go on meanwhile.</summary>
    public void Compact() => rocks.CompactRange(null as byte[], null);

    public void StopCompacting() => Native.Instance.rocksdb_disable_manual_compaction(rocks.Handle);

    public void Dispose()
    {
        rocks.Dispose();
        synced.Dispose();
    }

    // Such as a lack of space or of permission, which says nothing against the data.
    private static bool IsFaultOfTheSystem(string message) =>
        message.StartsWith("IO error", StringComparison.Ordinal) && !message.Contains("No such file", StringComparison.Ordinal);

    private static byte[] Bytes(long number)
    {
        var bytes = new byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(bytes, number);
        return bytes;
    }

    private static byte[] NumberKey(long write) => [.. IdKey, .. Bytes(write)];

    private static byte[] Checksummed(long number) => [.. Bytes(number), .. XxHash3.Hash(Bytes(number))];

    private void Verify()
    {
        Native.Instance.rocksdb_verify_checksum(rocks.Handle);
        if (Read(IdKey, NumberKey(long.MaxValue), skip: IdKey.Length).ToList() is not [{ Key: [] } id, var last])
        {
            throw new InvalidDataException("some of its writes are missing");
        }

        (Id, writes) = (new DiskId(BinaryPrimitives.ReadInt64BigEndian(id.Value)), BinaryPrimitives.ReadInt64BigEndian(last.Key));
        var record = Checksummed(0);
        RandomAccess.Read(synced, record, fileOffset: 0);
        var completed = BinaryPrimitives.ReadInt64BigEndian(record);
        if (completed > writes && record.SequenceEqual(Checksummed(completed)))
        {
            throw new InvalidDataException($"its log ends at write {writes:#,0} of {completed:#,0}");
        }
    }
}
