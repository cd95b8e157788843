// Compares embedded engines at what a silo asks of one: synced batches of overwrites, a full read at the start, and noticing damage.
using System.Buffers.Binary;
using System.Globalization;
using Microsoft.Data.Sqlite;
using RocksDbSharp;

const int Keys = 50_000, Batch = 64, Passes = 3, KeyBytes = 28, ValueBytes = 100, Flips = 20;

Console.WriteLine(
    "| Engine | CPU for a write | Written to disk for a write | Folder ÷ live data | CPU to read a key | Flipped bits served |");
Console.WriteLine("|---|---|---|---|---|---|");
Measure("RocksDB", folder => new Rocks(folder));
Measure("SQLite, WAL", folder => new Sqlite(folder));

static void Measure(string name, Func<string, IEngine> open)
{
    var folder = Directory.CreateTempSubdirectory().FullName;
    open(folder).Dispose();
    var random = new Random(1);
    var keys = Enumerable.Range(0, Keys).Select(_ => Bytes(random, KeyBytes)).ToArray();
    var (cpu, written) = (Environment.CpuUsage.TotalTime, BytesWritten());
    using (var engine = open(folder))
    {
        for (var pass = 0; pass < Passes; pass++)
        {
            random.Shuffle(keys);
            foreach (var batch in keys.Chunk(Batch))
            {
                engine.WriteSynced(batch.Select(key => (key, Bytes(random, ValueBytes))));
            }
        }
    }

    var write = (Environment.CpuUsage.TotalTime - cpu).TotalMicroseconds / (Keys * Passes);
    var amplified = (BytesWritten() - written) / (Keys * Passes);
    cpu = Environment.CpuUsage.TotalTime;
    var values = ReadAll(open, folder);
    var read = (Environment.CpuUsage.TotalTime - cpu).TotalMicroseconds / Keys;
    var space = Directory.GetFiles(folder).Sum(file => new FileInfo(file).Length) / (double)(Keys * (KeyBytes + ValueBytes));
    var served = Enumerable.Range(0, Flips).Count(_ => ServesFlippedBit(open, folder, values, values[random.Next(Keys)]));
    Console.WriteLine($"| {name} | {write:0.0} µs | {amplified:#,0} B | {space:0.0} | {read:0.0} µs | {served} of {Flips} |");
    Directory.Delete(folder, recursive: true);
}

static bool ServesFlippedBit(Func<string, IEngine> open, string folder, List<byte[]> values, byte[] victim)
{
    var copy = Directory.CreateTempSubdirectory().FullName;
    foreach (var file in Directory.GetFiles(folder))
    {
        var bytes = File.ReadAllBytes(file);
        for (int at; (at = bytes.AsSpan().IndexOf(victim)) >= 0;)
        {
            bytes[at] ^= 1;
        }

        File.WriteAllBytes(Path.Combine(copy, Path.GetFileName(file)), bytes);
    }

    try
    {
        return !ReadAll(open, copy).Select(Start).SequenceEqual(values.Select(Start));
    }
    catch (Exception error) when (error is RocksDbException or SqliteException)
    {
        return false;
    }
    finally
    {
        Directory.Delete(copy, recursive: true);
    }

    static long Start(byte[] value) => BinaryPrimitives.ReadInt64BigEndian(value);
}

static List<byte[]> ReadAll(Func<string, IEngine> open, string folder)
{
    using var engine = open(folder);
    return [.. engine.Values()];
}

static byte[] Bytes(Random random, int count)
{
    var bytes = new byte[count];
    random.NextBytes(bytes);
    return bytes;
}

static long BytesWritten() => File.ReadLines("/proc/self/io").Select(line => line.Split(": "))
    .Where(field => field[0] == "write_bytes").Sum(field => long.Parse(field[1], CultureInfo.InvariantCulture));

internal interface IEngine : IDisposable
{
    void WriteSynced(IEnumerable<(byte[] Key, byte[] Value)> batch);

    IEnumerable<byte[]> Values();
}

internal sealed class Rocks(string folder) : IEngine
{
    private readonly RocksDb db = RocksDb.Open(new DbOptions().SetCreateIfMissing().SetCompression(Compression.No), folder);
    private readonly WriteOptions synced = new WriteOptions().SetSync(true);

    public void WriteSynced(IEnumerable<(byte[] Key, byte[] Value)> batch)
    {
        using var writes = new WriteBatch();
        foreach (var (key, value) in batch)
        {
            writes.Put(key, value);
        }

        db.Write(writes, synced);
    }

    public IEnumerable<byte[]> Values()
    {
        using var cursor = db.NewIterator();
        for (cursor.SeekToFirst(); cursor.Valid(); cursor.Next())
        {
            yield return cursor.Value();
        }

        Native.Instance.rocksdb_iter_get_error(cursor.Handle);
    }

    public void Dispose() => db.Dispose();
}

internal sealed class Sqlite : IEngine
{
    private readonly SqliteConnection db;

    public Sqlite(string folder)
    {
        db = new SqliteConnection($"Data Source={folder}/db;Pooling=false");
        db.Open();
        using var create = new SqliteCommand(
            "pragma journal_mode=wal; pragma synchronous=full; create table if not exists t(k blob primary key, v blob) without rowid", db);
        create.ExecuteNonQuery();
    }

    public void WriteSynced(IEnumerable<(byte[] Key, byte[] Value)> batch)
    {
        using var transaction = db.BeginTransaction();
        using var put = new SqliteCommand("insert or replace into t values($k, $v)", db, transaction);
        var (key, value) = (put.Parameters.Add("$k", SqliteType.Blob), put.Parameters.Add("$v", SqliteType.Blob));
        foreach (var record in batch)
        {
            (key.Value, value.Value) = record;
            put.ExecuteNonQuery();
        }

        transaction.Commit();
    }

    public IEnumerable<byte[]> Values()
    {
        using var select = new SqliteCommand("select v from t order by k", db);
        using var rows = select.ExecuteReader();
        while (rows.Read())
        {
            yield return (byte[])rows[0];
        }
    }

    public void Dispose() => db.Dispose();
}
