using System.Text;
using System.Text.Json;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Grains;

/// <summary>
/// The list of overlays in a data folder. An overlay that is being founded is not kept: a silo that returned with it alone would take
/// every range for empty, though the others may have gone on to fill them.
/// </summary>
internal sealed class SavedCatalog(DataFolder folder)
{
    private const long NoOverlay = 0;

    public static List<OverlayInfo> Read(IDisk disk) =>
    [
        .. disk.Read(NoOverlay, Table.Catalog)
            .Select(record => JsonSerializer.Deserialize<Entry>(record.Value, JsonSerializerOptions.Web)!)
            .Select(entry => new OverlayInfo(
                new OverlayId(entry.Name, entry.Incarnation), new Blueprint(entry.Kind, entry.Settings), entry.Copies, entry.Generation,
                entry.Dropped ? OverlayStage.Dropped : OverlayStage.Live) { Lineage = entry.Lineage }),
    ];

    /// <summary>Records a name's new entry, and in the same batch deletes the tables of an overlay that it ends.</summary>
    public Task Replace(OverlayInfo? old, OverlayInfo entry)
    {
        var batch = new DiskBatch(NoOverlay);
        if (entry.Stage != OverlayStage.Founding)
        {
            Put(batch, entry);
        }
        else if (old is { Stage: OverlayStage.Live })
        {
            Put(batch, old with { Stage = OverlayStage.Dropped });
        }

        var ends = old is { Stage: not OverlayStage.Dropped } && (old.Id != entry.Id || entry.Stage == OverlayStage.Dropped);
        return ends ? folder.Drop(old!.Id.Incarnation, batch) : folder.Write(batch);
    }

    public Task Remove(OverlayInfo entry) => folder.Write(new DiskBatch(NoOverlay).Delete(Table.Catalog, KeyOf(entry)));

    private static byte[] KeyOf(OverlayInfo entry) => Encoding.UTF8.GetBytes(entry.Name);

    private static void Put(DiskBatch batch, OverlayInfo info) => batch.Put(
        Table.Catalog,
        KeyOf(info),
        JsonSerializer.SerializeToUtf8Bytes(
            new Entry(
                info.Name, info.Id.Incarnation, info.Blueprint.Kind, info.Blueprint.Settings, info.Copies, info.Generation, info.Lineage,
                info.Stage == OverlayStage.Dropped),
            JsonSerializerOptions.Web));

    /// <summary>Its names are part of the folder's format.</summary>
    private sealed record Entry(
        string Name, long Incarnation, string Kind, IReadOnlyDictionary<string, string> Settings, int Copies, int Generation, long Lineage,
        bool Dropped);
}
