using System.Text;
using Microsoft.Extensions.Logging.Abstractions;
using OrleansOverlay.Grains;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Cluster.Tests;

public sealed class DataFolderTests : IDisposable
{
    private const long Overlay = 7;

    private readonly string root = Directory.CreateTempSubdirectory("overlay-test-").FullName;

    private string Folder => Path.Combine(root, "folder");

    [Fact]
    public async Task Batches_come_back_in_order_under_the_same_identity_and_overlays_stay_apart()
    {
        DiskId id;
        using (var disk = Open())
        {
            id = disk.Id;
            var letters = "abcdef".Aggregate(new DiskBatch(Overlay), (batch, letter) => batch.Put(Table.Entries, [(byte)letter], [1]));
            await Task.WhenAll(
                disk.Write(letters.Put(Table.Entries, [255, 255], []).Put(Table.Answers, "a"u8, [])),
                disk.Write(new DiskBatch(Overlay + 1).Put(Table.Entries, "b"u8, [2])),
                disk.Write(new DiskBatch(-1).Put(Table.Entries, "z"u8, [3])),
                disk.Write(new DiskBatch(Overlay).DeleteRange(Table.Entries, "b"u8, [.. "d"u8]).Delete(Table.Entries, "a"u8)),
                disk.Write(new DiskBatch(Overlay).DeleteRange(Table.Entries, "f"u8, null).Put(Table.Entries, "c"u8, [4])));
        }

        using var again = Open();
        Assert.Equal(id, again.Id);
        Assert.Equal(["c=4", "d=1", "e=1"], Show(again.Read(Overlay, Table.Entries)));
        Assert.Equal(["d=1"], Show(again.Read(Overlay, Table.Entries, [.. "d"u8])));
        Assert.Equal(["a="], Show(again.Read(Overlay, Table.Answers)));
        Assert.Equal(["z=3"], Show(again.Read(-1, Table.Entries)));

        await again.Write(new DiskBatch(Overlay).DeleteAll());
        Assert.Empty(again.Read(Overlay, Table.Entries).Concat(again.Read(Overlay, Table.Answers)));
        Assert.Equal(["b=2"], Show(again.Read(Overlay + 1, Table.Entries)));
    }

    [Fact]
    public async Task Writes_that_wait_share_a_sync()
    {
        using var disk = Open();
        var batches = Enumerable.Range(0, 10_000).Select(number => new DiskBatch(Overlay).Put(Table.Entries, Key(number), [])).ToList();
        await Task.WhenAll(batches.Select(disk.Write));
        Assert.Equal(batches.Count, disk.Read(Overlay, Table.Entries).Count());
        Assert.InRange(disk.Syncs, 1, batches.Count / 2);
    }

    [Fact]
    public async Task After_overwriting_everything_twenty_times_a_folder_shrinks_to_four_times_the_live_data()
    {
        const int keys = 5000, size = 100;
        using var disk = Open();
        for (var pass = 0; pass <= 20; pass++)
        {
            await disk.Write(Fill(0, keys, size));
        }

        var folder = new DirectoryInfo(Folder);
        await Until(
            "the folder has shrunk",
            () => folder.GetFiles("*", SearchOption.AllDirectories).Sum(file => file.Exists ? file.Length : 0) <= 4 * keys * size);
    }

    [Fact]
    public void A_folder_that_is_not_for_this_silo_is_refused_with_the_reason()
    {
        using (Open())
        {
            Refused("is in use by another silo");
        }

        Refused("belongs to the service 'test', and this silo to 'other'", service: "other");
        var label = Path.Combine(Folder, FolderLabel.FileName);
        File.WriteAllText(label, """{ "format": 3, "layout": "unheard of" }""");
        Refused("has format 3, and this release reads up to 2");
        File.WriteAllText(label, """{ "form""");
        Refused("has a damaged or missing folder.json");
        File.Delete(label);
        Refused("has a damaged or missing folder.json");
        Directory.Delete(Folder, recursive: true);
        File.WriteAllText(Folder, "a file");
        Refused("cannot be used");

        void Refused(string saying, string service = "test") =>
            Assert.Contains(saying, Assert.Throws<OverlayException>(() => Open(service)).Message, StringComparison.Ordinal);
    }

    [Theory]
    [Trait("Size", "Sweep")]
    [InlineData("flip")]
    [InlineData("cut")]
    [InlineData("delete")]
    public async Task Damage_to_any_one_file_leaves_all_the_data_or_none_and_always_the_table_and_the_identity(string harm)
    {
        // Opening moves the log into a table, so there are two tables and a log.
        var id = default(DiskId);
        for (var part = 0; part < 3; part++)
        {
            using var disk = Open();
            id = disk.Id;
            await disk.Write(Fill(100 * part, 50, 100).Put(Table.Partitions, "table"u8, [(byte)part]));
            await disk.Write(Fill((100 * part) + 50, 50, 100));
        }

        var whole = Path.Combine(root, "whole");
        Directory.Move(Folder, whole);
        var files = Directory.GetFiles(whole, "*", SearchOption.AllDirectories).Select(file => Path.GetRelativePath(whole, file)).ToList();
        var noticed = 0;
        foreach (var victim in files.Where(file => file != FolderLabel.FileName))
        {
            foreach (var file in files.Where(file => file != victim || harm != "delete"))
            {
                var bytes = await File.ReadAllBytesAsync(Path.Combine(whole, file), Token);
                Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(Folder, file))!);
                await File.WriteAllBytesAsync(Path.Combine(Folder, file), file == victim ? Harmed(bytes) : bytes, Token);
            }

            using (var disk = Open())
            {
                var kept = disk.Read(Overlay, Table.Entries).Count();
                var isSetAside = Directory.Exists(Path.Combine(Folder, "data.damaged"));
                Assert.True(kept == (isSetAside ? 0 : 300), $"{kept} keys are left after harm to {victim}");
                Assert.Equal((id, "table=2"), (disk.Id, Show(disk.Read(Overlay, Table.Partitions)).Single()));
                noticed += isSetAside ? 1 : 0;
            }

            Directory.Delete(Folder, recursive: true);
        }

        Assert.InRange(noticed, 4, files.Count);

        byte[] Harmed(byte[] bytes) => harm == "cut"
            ? bytes[..(3 * bytes.Length / 4)]
            : [.. bytes.Select((value, at) => at == 2 * bytes.Length / 3 ? (byte)~value : value)];
    }

    [Fact]
    public async Task A_folder_that_loses_the_stores_table_loses_its_identity_too()
    {
        DiskId id;
        using (var disk = Open())
        {
            id = disk.Id;
            await disk.Write(Fill(0, 1, 1).Put(Table.Partitions, "table"u8, []));
        }

        await File.WriteAllTextAsync(Path.Combine(Folder, "data", "CURRENT"), "nonsense", Token);
        await File.WriteAllTextAsync(Path.Combine(Folder, "mirror", "CURRENT"), "nonsense", Token);
        using var again = Open();
        Assert.NotEqual(id, again.Id);
        Assert.Empty(again.Read(Overlay, Table.Partitions));
    }

    public void Dispose() => Directory.Delete(root, recursive: true);

    private static byte[] Key(int number) => Encoding.ASCII.GetBytes($"{number:d6}");

    private static DiskBatch Fill(int first, int count, int size) => Enumerable.Range(first, count).Aggregate(
        new DiskBatch(Overlay),
        (batch, number) => batch.Put(Table.Entries, Key(number), System.Security.Cryptography.RandomNumberGenerator.GetBytes(size)));

    private static string[] Show(IEnumerable<DiskRecord> records) =>
        [.. records.Select(record => $"{Encoding.ASCII.GetString(record.Key)}={string.Concat(record.Value)}")];

    private DataFolder Open(string service = "test") =>
        DataFolder.Open(Folder, new FolderOwner(service, "cluster", "silo-1"), NullLogger.Instance, () => { });
}
