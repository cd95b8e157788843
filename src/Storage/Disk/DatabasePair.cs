using Microsoft.Extensions.Logging;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Grains;

/// <summary>
/// A data folder's database, and a second that mirrors its small tables. Either is made again from the other when it is damaged.
/// </summary>
/// <remarks>
/// A silo whose keys are damaged keeps its identity, its promise and the store's table. So it keeps its vote, and a lone one says that its
/// keys are lost where it would otherwise found a new, blank cluster. The mirror is written first: it may lead by one write that nobody
/// was told of, but never lags.
/// </remarks>
internal sealed class DatabasePair(Database data, Database mirror) : IDisposable
{
    private const string DataName = "data";
    private const string MirrorName = "mirror";

    private static readonly byte[] MirroredStart = [0];
    private static readonly byte[] MirroredEnd = [(byte)Table.Copies];

    public Database Data => data;

    public static bool ExistsIn(string folder) =>
        Directory.Exists(Path.Combine(folder, DataName)) || Directory.Exists(Path.Combine(folder, MirrorName));

    public static void Move(string folder, string other)
    {
        foreach (var name in new[] { DataName, MirrorName }.Where(name => Directory.Exists(Path.Combine(folder, name))))
        {
            Directory.Move(Path.Combine(folder, name), Path.Combine(other, name));
        }
    }

    public static DatabasePair Open(string folder, ILogger log)
    {
        var (dataPath, mirrorPath) = (Path.Combine(folder, DataName), Path.Combine(folder, MirrorName));
        Database? data = null, mirror = null;
        try
        {
            var isNew = !ExistsIn(folder);

            // Both are checked before either is changed, so a folder that this release cannot read stays as it was.
            var (damage, mirrorDamage) = (DamageOf(dataPath), DamageOf(mirrorPath));
            data = damage is null ? Database.Open(dataPath) : null;
            mirror = mirrorDamage is null ? Database.Open(mirrorPath) : null;
            if (mirror is null)
            {
                SetAside(mirrorPath);
            }

            if (data is null && !isNew)
            {
                damage += SetAside(dataPath) ? $"; the files are now in {dataPath}.damaged" : "";
                log.DataDamaged(folder, damage, mirror is null ? "as a new silo" : "without its copies");
            }

            data ??= Database.Create(dataPath, mirror?.Id ?? new DiskId(Random.Shared.NextInt64()), MirroredTables(mirror));
            if (mirror?.Id == data.Id)
            {
                mirror.Write([new DiskChange(DiskChangeKind.DeleteRange, MirroredStart, MirroredEnd), .. MirroredTables(data)]);
                return new DatabasePair(data, mirror);
            }

            mirror?.Dispose();
            Database.Delete(mirrorPath);
            return new DatabasePair(data, Database.Create(mirrorPath, data.Id, MirroredTables(data)));
        }
        catch
        {
            data?.Dispose();
            mirror?.Dispose();
            throw;
        }
    }

    public void Write(IReadOnlyList<DiskBatch> batches)
    {
        var changes = batches.SelectMany(batch => batch.Changes);
        if (changes.Where(change => DiskKeys.IsMirrored(change.Key)).ToList() is [_, ..] mirrored)
        {
            mirror.Write(mirrored);
        }

        data.Write(changes);
    }

    public void Dispose()
    {
        data.Dispose();
        mirror.Dispose();
    }

    private static string? DamageOf(string path) => Directory.Exists(path) ? Database.FindDamage(path) : $"{path} is missing";

    /// <returns>Whether there was anything to set aside.</returns>
    private static bool SetAside(string path)
    {
        if (!Directory.Exists(path))
        {
            return false;
        }

        Database.Delete($"{path}.damaged");
        Directory.Move(path, $"{path}.damaged");
        return true;
    }

    private static IEnumerable<DiskChange> MirroredTables(Database? source) =>
        source?.Read(MirroredStart, MirroredEnd).Select(record => new DiskChange(DiskChangeKind.Put, record.Key, record.Value)) ?? [];
}
