using System.Numerics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using Microsoft.Extensions.Logging.Abstractions;
using OrleansOverlay.Grains;
using RocksDbSharp;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>What this RocksDB cannot read may be whole all the same, as after a rollback from a later release.</summary>
public sealed class ForeignDatabaseTests : IDisposable
{
    /// <summary>A table ends in four bytes of format and eight of magic.</summary>
    private const int FormatFromEnd = 12;

    private readonly string folder = Directory.CreateTempSubdirectory("overlay-test-").FullName;

    [Theory]
    [InlineData("data", "table", "unsupported format_version")]
    [InlineData("mirror", "table", "unsupported format_version")]
    [InlineData("data", "manifest", "unknown tag")]
    [InlineData("data", "options", "comparator")]
    public void A_database_that_this_release_cannot_read_is_refused_and_no_file_is_touched(
        string database, string change, string saying)
    {
        Open().Dispose();
        var path = Path.Combine(folder, database);
        switch (change)
        {
            case "table":
                RaiseTableFormat(path);
                break;
            case "manifest":
                AddUnknownTag(path);
                break;
            default:
                ReplaceWithAnotherOrder(path);
                break;
        }

        var before = Contents();
        var refusal = Assert.Throws<OverlayException>(Open);

        Assert.Contains(saying, refusal.Message, StringComparison.Ordinal);
        Assert.Contains("use the release that wrote it", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(before, Contents());
    }

    /// <summary>If a new RocksDB fails this, a rollback from it would fail too.</summary>
    [Fact]
    public void Tables_are_written_in_the_format_that_earlier_releases_read()
    {
        Open().Dispose();
        var table = File.ReadAllBytes(Directory.GetFiles(Path.Combine(folder, "data"), "*.sst")[0]);

        Assert.Equal(7, table[^FormatFromEnd]);
    }

    /// <summary>A copy of the console whose library asks for a glibc of the future stands for a machine with an old one.</summary>
    [Fact, Trait("Size", "Sweep")]
    public async Task A_C_library_that_is_too_old_is_named_in_one_line()
    {
        var library = Path.Combine("runtimes", RuntimeInformation.RuntimeIdentifier, "native", "librocksdb.so");
        Assert.SkipUnless(File.Exists(Path.Combine(AppContext.BaseDirectory, library)), "this system has no glibc");
        var bytes = await File.ReadAllBytesAsync(Path.Combine(AppContext.BaseDirectory, library), Token);
        "GLIBC_9.99"u8.CopyTo(bytes.AsSpan(bytes.AsSpan().IndexOf("GLIBC_2.34"u8)));
        Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(folder, library))!);
        await File.WriteAllBytesAsync(Path.Combine(folder, library), bytes, Token);
        foreach (var file in Directory.GetFiles(AppContext.BaseDirectory))
        {
            File.Copy(file, Path.Combine(folder, Path.GetFileName(file)));
        }

        var silo = Programs.Console(
            "silo", "--data", Path.Combine(folder, "kept"), "--silo-port=0", "--gateway-port=0", "--http-port=0");
        silo.FileName = Path.Combine(folder, "overlay");

        // The library is looked for under the working folder too.
        silo.WorkingDirectory = folder;

        (await Programs.Run(silo)).Refused(2, "`GLIBC_9.99' not found");
    }

    public void Dispose() => Directory.Delete(folder, recursive: true);

    private static void RaiseTableFormat(string database)
    {
        using var table = File.OpenWrite(Directory.GetFiles(database, "*.sst")[0]);
        table.Seek(-FormatFromEnd, SeekOrigin.End);
        table.WriteByte(99);
    }

    /// <summary>A record is its masked CRC-32C, its length, its type (1 for a whole one) and its contents.</summary>
    private static void AddUnknownTag(string database)
    {
        byte[] typeAndTag = [1, 99];
        var crc = ~typeAndTag.Aggregate(uint.MaxValue, BitOperations.Crc32C);
        var masked = unchecked(BitOperations.RotateRight(crc, 15) + 0xa282ead8);
        var manifest = File.ReadAllText(Path.Combine(database, "CURRENT")).Trim();
        File.AppendAllBytes(Path.Combine(database, manifest), [.. BitConverter.GetBytes(masked), 1, 0, .. typeAndTag]);
    }

    private static void ReplaceWithAnotherOrder(string database)
    {
        Directory.Delete(database, recursive: true);
        var options = new DbOptions().SetCreateIfMissing(true);
        var text = Marshal.StringToCoTaskMemUTF8("comparator=rocksdb.ReverseBytewiseComparator");
        Native.Instance.rocksdb_get_options_from_string(options.Handle, text, options.Handle);
        Marshal.FreeCoTaskMem(text);
        RocksDb.Open(options, database).Dispose();
    }

    private string[] Contents() =>
    [
        .. Directory.GetFiles(folder, "*", SearchOption.AllDirectories).Order(StringComparer.Ordinal)
            .Select(file => $"{file} {Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(file)))}"),
    ];

    private DataFolder Open() => DataFolder.Open(folder, new FolderOwner("test", "test", "silo-1"), NullLogger.Instance, () => { });
}
