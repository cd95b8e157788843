namespace OrleansOverlay.Protocols.Store;

/// <summary>What the table says of the taking over of data folders of format 1. It stays when that has ended.</summary>
/// <remarks>
/// <para>
/// The old tables are never changed, only deleted at the end. The leader waits for every folder that they name, marks
/// the table, creates the spaces under their old ids, and has a holder of each range's latest list of members put its
/// keys through ordinary rounds.
/// </para>
/// <para>
/// The invariant is that no client is served, and no old table is deleted, until a table with
/// <see cref="UpgradeStage.Done"/> is committed, and that no old key is put once a silo has accepted one. Putting an
/// old key twice changes nothing before then. So after an interruption at any point the work is simply done again.
/// </para>
/// </remarks>
/// <param name="Folders">The ids of the folders that are read.</param>
/// <param name="IsForced">Whether an operator has given up any of the folders that they name.</param>
internal sealed record UpgradeMark(UpgradeStage Stage, long[] Folders, bool IsForced)
{
    public static bool IsOpenIn(PartitionTable? table) => table?.Upgrade is { Stage: not UpgradeStage.Done };

    /// <summary>
    /// Old folders may bring their overlays to a cluster that has none yet, as when an empty silo has started first.
    /// </summary>
    public static bool MayBeginIn(PartitionTable? table) =>
        table is null
        || (table.Upgrade is null && Array.TrueForAll(table.Spaces, space => space.Info.Kind == SpaceKind.Records));

    /// <summary>
    /// A folder that comes late is admitted if all that it holds is known to be in the cluster, or outdated.
    /// </summary>
    public static Expel? Objection(Report report, PartitionTable? table)
    {
        var overlays = Array.FindAll(report.OldOverlays ?? [], overlay => !overlay.IsDropped);
        if (overlays.Length == 0 || MayBeginIn(table))
        {
            return null;
        }

        var folder = $"the data folder {report.Silo.Folder}";
        if (table!.Upgrade is not { } mark)
        {
            return new Expel(
                $"{folder} has overlays of release 0.2, and this cluster was founded without them; the data is kept: " +
                "stop the other silos, and start those with the old folders first",
                SetsAside: false);
        }

        var isMissed = !mark.Folders.Contains(report.Silo.Id) && Array.Exists(overlays, MayBeMissed);
        return isMissed
            ? new Expel($"{folder} has data of release 0.2 that the cluster went on without", SetsAside: true)
            : null;

        bool MayBeMissed(OldOverlay overlay)
        {
            var isUnknown = mark.Stage != UpgradeStage.Begun && table.Find(overlay.Space.Id) is null;
            var hasKeys = Array.Exists(overlay.Ranges, range => range.List is { IsDamaged: false });
            return hasKeys ? mark.IsForced || isUnknown : isUnknown && overlay.Space.Kind == SpaceKind.Keyless;
        }
    }
}

/// <summary>The numbers are part of the data folder's format.</summary>
internal enum UpgradeStage : byte
{
    /// <summary>
    /// The table has no overlays yet. A founding that is cut short must have none, so that it gives way to a later one.
    /// </summary>
    Begun,

    /// <summary>The table has the spaces, which take old keys and nothing else.</summary>
    Importing,

    Done,
}
