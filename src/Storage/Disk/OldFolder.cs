using System.Text;
using System.Text.Json;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Grains;

/// <summary>
/// Reads the tables of format 1. Numbers are big-endian, and a key's record is laid out as in format 2.
/// </summary>
internal sealed class OldFolder(IDisk disk, OldOverlay[] overlays, Func<SpaceInfo, StoreClient> open) : IOldFolder
{
    private const long NoOverlay = 0;
    private const int Word = sizeof(long);
    private const int DamagedFlag = 1;
    private const int PageKeys = 4096, PageBytes = 4 << 20;

    private static readonly byte[] KnownDisksKey = [2], KeepersKey = [(byte)'h'];

    public OldOverlay[] Overlays => overlays;

    /// <returns>Null if the folder has no old tables.</returns>
    public static OldFolder? In(IDisk disk, Func<SpaceDescription, SpaceKind> kindOf, Func<SpaceInfo, StoreClient> open)
    {
        OldOverlay[] overlays =
            [.. disk.Read(NoOverlay, Table.Catalog).Select(record => Describe(disk, Parse<CatalogEntry>(record), kindOf))];
        return overlays.Length == 0 ? null : new OldFolder(disk, overlays, open);
    }

    public Entry[] Read(long overlay, Position? after)
    {
        List<Entry> page = [];
        var bytes = 0;
        byte[] first = after is { } last ? [.. DiskRecords.Key(last), 0] : [];
        foreach (var (key, value) in disk.ReadFrom(overlay, Table.Keys, first))
        {
            var (position, stored) = (DiskRecords.Position(key), DiskRecords.Stored(value));
            page.Add(new Entry(position, stored.Value!, stored.Version) { ExpiresAt = stored.ExpiresAt });
            bytes += value.Length;
            if (page.Count == PageKeys || bytes >= PageBytes)
            {
                break;
            }
        }

        return [.. page];
    }

    public Task Delete()
    {
        var batch = new DiskBatch(NoOverlay).DeletePrefix(Table.Catalog, []);
        foreach (var overlay in overlays)
        {
            foreach (var table in (Table[])[Table.Groups, Table.Keepers, Table.Copies, Table.Keys, Table.Receipts])
            {
                batch.For(overlay.Space.Id).DeletePrefix(table, []);
            }
        }

        return disk.Write(batch);
    }

    public StoreClient Open(SpaceInfo space) => open(space);

    private static OldOverlay Describe(IDisk disk, CatalogEntry entry, Func<SpaceDescription, SpaceKind> kindOf)
    {
        if (entry.Dropped)
        {
            var gone = new SpaceInfo(entry.Incarnation, entry.Name, SpaceKind.Keyless, entry.Copies);
            return new OldOverlay(gone, entry.Generation, entry.Lineage, IsDropped: true);
        }

        var description = new SpaceDescription(entry.Kind, entry.Settings);
        var space = new SpaceInfo(entry.Incarnation, entry.Name, kindOf(description), entry.Copies, description.ToJson());

        // The version lies beside the keys, and is gone with them if they were damaged. The lists are mirrored, and
        // stay.
        var version = disk.Read(space.Id, Table.Copies).Select(record => (long?)DiskRecords.Number(record.Value))
            .FirstOrDefault();
        var groups = disk.Read(space.Id, Table.Groups).ToList();
        var known = groups.FindAll(record => record.Key.SequenceEqual(KnownDisksKey));
        var keepers = disk.Read(space.Id, Table.Keepers, KeepersKey).Select(Parse<KeeperList>).FirstOrDefault();
        var ranges = groups.Where(record => record.Key.Length >= Word)
            .Select(record => new OldRange(DiskRecords.Position(record.Key), List(record.Value, version is null)));
        return new OldOverlay(space, entry.Generation, entry.Lineage, IsDropped: false)
        {
            Version = version ?? 0,
            Known = [.. known.SelectMany(record => Silos(record.Value))],
            Keepers = keepers?.ToList(),
            Ranges = [.. ranges.OrderBy(range => range.Start)],
        };
    }

    /// <summary>Nothing for no list. Otherwise its generation, its number, a byte of flags, and its members.</summary>
    private static OldList? List(ReadOnlySpan<byte> bytes, bool isDamaged) => bytes.IsEmpty
        ? null
        : new OldList(
            DiskRecords.Number(bytes), DiskRecords.Number(bytes[Word..]), Silos(bytes[((2 * Word) + 1)..]),
            isDamaged || (bytes[2 * Word] & DamagedFlag) != 0);

    /// <summary>For each, the id of its folder, the length of its name, and its name.</summary>
    private static SiloIdentity[] Silos(ReadOnlySpan<byte> bytes)
    {
        List<SiloIdentity> silos = [];
        while (!bytes.IsEmpty)
        {
            var end = (2 * Word) + (int)DiskRecords.Number(bytes[Word..]);
            silos.Add(Silo(DiskRecords.Number(bytes), Encoding.UTF8.GetString(bytes[(2 * Word)..end])));
            bytes = bytes[end..];
        }

        // A silo without a folder took its copies with it when it stopped.
        return [.. silos.Where(silo => silo.Id != 0)];
    }

    private static SiloIdentity Silo(long folder, string name) => new(folder, name, Machine: "", Folder: "");

    private static T Parse<T>(DiskRecord record) =>
        JsonSerializer.Deserialize<T>(record.Value, JsonSerializerOptions.Web)!;

    private sealed record CatalogEntry(
        string Name, long Incarnation, string Kind, IReadOnlyDictionary<string, string> Settings, int Copies,
        int Generation, long Lineage, bool Dropped);

    private sealed record KeeperList(long Opened, StoredKeeper[] Keepers)
    {
        public OldList ToList() =>
            new(0, Opened, Array.ConvertAll(Keepers, keeper => Silo(keeper.Disk, keeper.Name)), IsDamaged: false);
    }

    private sealed record StoredKeeper(string Name, long Disk);
}
