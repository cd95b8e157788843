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
    // For the same reason a buffer is a plain list, which is sorted when it is flushed, and not while a write waits.
    // The tables' format and checksum are pinned, so that a later RocksDB writes nothing that an earlier release cannot read.
    private const string Settings =
        "write_buffer_size=16M;target_file_size_base=16M;max_bytes_for_level_base=32M;level0_file_num_compaction_trigger=2;"
        + "memtable=vector;allow_concurrent_memtable_write=false;"
        + "block_based_table_factory={format_version=7;checksum=kXXH3;no_block_cache=true;block_size=32K};"
        + "compression=kLZ4Compression;allow_fallocate=false;"
        + "wal_recovery_mode=kPointInTimeRecovery;max_bgerror_resume_count=0;max_file_opening_threads=1;"
        + "info_log_level=WARN_LEVEL;keep_log_file_num=1;max_log_file_size=1M;max_manifest_file_size=1M;stats_dump_period_sec=0;"
        + "db_host_id=";

    /// <summary>Above every table. It is written once, with the folder's id, and the numbers of writes come after it.</summary>
    private static readonly byte[] IdKey = [byte.MaxValue];

    /// <summary>How RocksDB words a "corruption" that is a format, a tag or a compression which it does not know.</summary>
    private static readonly string[] SignsOfAnotherRelease =
        ["unsupported", "not supported", "unknown", "unrecognized", "incompatible", "future"];

    private readonly RocksDb rocks;
    private readonly SafeFileHandle? synced;
    private readonly WriteOptions withSync = new WriteOptions().SetSync(true);
    private long writes;

    private Database(string path, Mode mode)
    {
        var options = new DbOptions().SetCreateIfMissing(mode == Mode.Create);
        var text = Marshal.StringToCoTaskMemUTF8(Settings);
        Native.Instance.rocksdb_get_options_from_string(options.Handle, text, options.Handle);
        Marshal.FreeCoTaskMem(text);
        if (mode == Mode.Inspect)
        {
            rocks = RocksDb.OpenReadOnly(options, path, errorIfLogFileExists: false);
            return;
        }

        rocks = RocksDb.Open(options, path);
        synced = File.OpenHandle(Path.Combine(path, SyncedFile), FileMode.OpenOrCreate, FileAccess.ReadWrite);
    }

    private enum Mode
    {
        Create,
        Write,

        /// <summary>Any other opening rewrites the manifest and moves the log into a table.</summary>
        Inspect,
    }

    public DiskId Id { get; private set; }

    public long TableBytes => long.TryParse(rocks.GetProperty("rocksdb.live-sst-files-size"), out var bytes) ? bytes : 0;

    /// <summary>Makes a database with these records. It appears under its name only when it is whole.</summary>
    public static Database Create(string path, DiskId id, IEnumerable<DiskChange> records)
    {
        var draft = $"{path}.new";
        Delete(draft);
        using (var database = new Database(draft, Mode.Create))
        {
            database.Write(records.Append(new DiskChange(DiskChangeKind.Put, IdKey, Bytes(id.Value))));
        }

        Directory.Move(draft, path);
        FolderLabel.SyncFolder(Path.GetDirectoryName(path)!);
        return Open(path);
    }

    /// <summary>Checks a database whole, and changes none of its files.</summary>
    /// <returns>Null if it is sound.</returns>
    /// <exception cref="IOException">It cannot be read, which says nothing against its data.</exception>
    public static string? FindDamage(string path)
    {
        try
        {
            using var database = new Database(path, Mode.Inspect);
            database.Verify(path);
            return null;
        }
        catch (InvalidDataException damage)
        {
            return damage.Message;
        }
        catch (RocksDbException error) when (IsDamage(error.Message.Replace(path, "", StringComparison.Ordinal)))
        {
            return error.Message;
        }
        catch (RocksDbException error) when (!error.Message.StartsWith("IO error", StringComparison.Ordinal))
        {
            throw new IOException(
                $"this release's RocksDB cannot read it ({error.Message}), and nothing was changed; use the release that wrote it",
                error);
        }
    }

    /// <summary>Opens a database in which <see cref="FindDamage"/> has found none.</summary>
    public static Database Open(string path)
    {
        var database = new Database(path, Mode.Write);
        try
        {
            database.ReadIdAndNumber();
            return database;
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    /// <summary>The loader lists every file that it tried, and most of them were never there.</summary>
    public static string WhyNotLoaded(Exception loading)
    {
        var attempts = loading.Message.Split('\n', StringSplitOptions.TrimEntries);
        var cause = attempts.FirstOrDefault(line => line.Contains("' not found", StringComparison.Ordinal)) ?? attempts[0];
        return $"RocksDB does not load on {RuntimeInformation.RuntimeIdentifier} ({cause.Split(": ")[^1]}); "
            + "it needs Linux with glibc 2.34 or later or with musl, macOS, or Windows on x64";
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
        RandomAccess.Write(synced!, Checksummed(writes), fileOffset: 0);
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
        synced?.Dispose();
    }

    // Only a missing or a corrupt file is damage. A lack of permission, or an option that is not known, is not.
    private static bool IsDamage(string message) =>
        !SignsOfAnotherRelease.Any(sign => message.Contains(sign, StringComparison.OrdinalIgnoreCase))
        && ((string[])["Corruption", "NotFound", "No such file", "does not exist"]).Any(message.Contains);

    private static byte[] Bytes(long number)
    {
        var bytes = new byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(bytes, number);
        return bytes;
    }

    private static byte[] NumberKey(long write) => [.. IdKey, .. Bytes(write)];

    private static byte[] Checksummed(long number) => [.. Bytes(number), .. XxHash3.Hash(Bytes(number))];

    private void ReadIdAndNumber()
    {
        if (Read(IdKey, NumberKey(long.MaxValue), skip: IdKey.Length).ToList() is not [{ Key: [] } id, var last])
        {
            throw new InvalidDataException("some of its writes are missing");
        }

        (Id, writes) = (new DiskId(BinaryPrimitives.ReadInt64BigEndian(id.Value)), BinaryPrimitives.ReadInt64BigEndian(last.Key));
    }

    private void Verify(string path)
    {
        Native.Instance.rocksdb_verify_checksum(rocks.Handle);
        ReadIdAndNumber();
        var file = Path.Combine(path, SyncedFile);
        var record = File.Exists(file) ? File.ReadAllBytes(file) : [];
        if (BinaryPrimitives.TryReadInt64BigEndian(record, out var completed)
            && completed > writes && record.SequenceEqual(Checksummed(completed)))
        {
            throw new InvalidDataException($"its log ends at write {writes:#,0} of {completed:#,0}");
        }
    }
}
