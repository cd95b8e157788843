namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// What follows from the folders of format 1 that are present: which others are needed, and which is read for each
/// range.
/// </summary>
/// <remarks>
/// Release 0.2 acknowledged a write once every member of the range's list had synced it, and ranked each list above
/// those before it. A silo noted every other that it met. So when no folder that is named is missing, the highest list
/// of a range is its last, and each of its members has every acknowledged write.
/// </remarks>
internal sealed class UpgradePlan
{
    private readonly Report[] folders;
    private readonly HashSet<SiloIdentity> named = [];
    private readonly List<(HostId Host, ImportShare Share)> shares = [];

    /// <param name="folders">The reports of the folders that are read.</param>
    private UpgradePlan(Report[] folders, Survey survey, string[] givenUp)
    {
        this.folders = folders;
        var entries = folders.SelectMany(report => report.OldOverlays!).ToList();
        foreach (var namesakes in entries.GroupBy(entry => entry.Space.Name))
        {
            Consider([.. namesakes]);
        }

        Version = entries.Select(entry => entry.Version).DefaultIfEmpty().Max();
        var mark = survey.Table?.Upgrade;
        var needed = mark is null ? named : mark.Folders.Select(id => NameOf(id, survey.Table!));
        var absent = needed.Where(silo => !IsPresent(silo)).ToLookup(silo => givenUp.Any(silo.IsCalled));
        Awaited = [.. absent[false].ExceptBy(absent[true].Select(silo => silo.Id), silo => silo.Id)];
        var isForced = absent[true].Any();
        long[] ids = [.. folders.Select(report => report.Silo.Id)];
        Mark = mark is not null && !isForced ? mark : new UpgradeMark(mark?.Stage ?? UpgradeStage.Begun, ids, isForced);
    }

    /// <summary>The mark that the table should have. It is the table's own, unless that must change.</summary>
    public UpgradeMark Mark { get; }

    public SiloIdentity[] Awaited { get; }

    public List<SpaceInfo> Spaces { get; } = [];

    /// <summary>The name of an overlay of which two clusters each had one; null if there is none.</summary>
    public string? Conflict { get; private set; }

    /// <summary>The ranges of which no folder has a whole copy, by space.</summary>
    public Dictionary<SpaceInfo, KeyRange[]> Lost { get; } = [];

    /// <summary>The highest that any folder has seen.</summary>
    public long Version { get; }

    public IEnumerable<(HostId Host, Import Import)> Imports =>
        shares.GroupBy(share => share.Host, (host, own) => (host, new Import([.. own.Select(share => share.Share)])));

    /// <param name="givenUp">The silos that an operator has just given up.</param>
    /// <returns>Null if there is nothing to take over.</returns>
    public static UpgradePlan? Of(Survey survey, string[] givenUp)
    {
        var old = survey.Reports.Where(report => report.OldOverlays is not null).OrderBy(report => report.Silo.Id);
        if (UpgradeMark.IsOpenIn(survey.Table))
        {
            var read = survey.Table!.Upgrade!.Folders;
            return new([.. old.Where(report => read.Contains(report.Silo.Id))], survey, givenUp);
        }

        return old.Any() && UpgradeMark.MayBeginIn(survey.Table) ? new([.. old], survey, givenUp) : null;
    }

    private static void Extend(List<KeyRange> ranges, KeyRange next)
    {
        if (ranges is [.., var last] && last.End == next.Start)
        {
            ranges[^1] = last with { End = next.End };
        }
        else
        {
            ranges.Add(next);
        }
    }

    private bool IsPresent(SiloIdentity silo) => Array.Exists(folders, report => report.Silo.Id == silo.Id);

    private SiloIdentity NameOf(long folder, PartitionTable table) =>
        table.Seats.Select(seat => seat.Silo).Concat(named).FirstOrDefault(silo => silo.Id == folder)
        ?? new SiloIdentity(folder, $"{folder:x16}", "", "");

    /// <summary>Of the overlays that have had one name, only the latest counts.</summary>
    private void Consider(OldOverlay[] namesakes)
    {
        var latest = namesakes.MaxBy(entry => (entry.Generation, entry.Space.Id, entry.IsDropped))!;
        if (Array.Exists(namesakes, entry => !entry.IsDropped && entry.Space.Id != latest.Space.Id
            && (entry.Generation == latest.Generation || entry.Lineage != latest.Lineage)
            && !Array.Exists(namesakes, other => other.IsDropped && other.Space.Id == entry.Space.Id)))
        {
            Conflict = latest.Space.Name;
        }

        if (latest.IsDropped)
        {
            return;
        }

        var entries = Array.FindAll(namesakes, entry => entry.Space.Id == latest.Space.Id);
        named.UnionWith(entries.SelectMany(entry => entry.Known));
        named.UnionWith(entries.Select(entry => entry.Keepers).MaxBy(keepers => keepers?.Rank)?.Members ?? []);
        Spaces.Add(latest.Space);
        if (latest.Space.Kind != SpaceKind.Keyless)
        {
            Deal(latest.Space);
        }
    }

    /// <summary>Walks all folders' ranges of a space together, and gives each piece to one folder.</summary>
    private void Deal(SpaceInfo space)
    {
        var changes = folders.Index()
            .SelectMany(
                folder => Array.Find(folder.Item.OldOverlays!, entry => entry.Space.Id == space.Id)?.Ranges ?? [],
                (folder, range) => (Folder: folder.Index, range.Start, range.List))
            .ToLookup(change => change.Start);
        Position[] starts = [.. changes.Select(change => change.Key).Append(Position.First).Distinct().Order()];
        var lists = new OldList?[folders.Length];
        var dealt = Array.ConvertAll(folders, _ => new List<KeyRange>());
        List<KeyRange> lost = [];
        for (var i = 0; i < starts.Length; i++)
        {
            foreach (var change in changes[starts[i]])
            {
                lists[change.Folder] = change.List;
            }

            var piece = new KeyRange(starts[i], i + 1 < starts.Length ? starts[i + 1] : null);
            Extend(SourceOf(lists) is { } source ? dealt[source] : lost, piece);
        }

        shares.AddRange(folders.Zip(dealt).Where(own => own.Second.Count > 0)
            .Select(own => (own.First.Host, new ImportShare(space, [.. own.Second]))));
        if (lost.Count > 0)
        {
            Lost[space] = [.. lost];
        }
    }

    /// <param name="lists">Each folder's list for one range.</param>
    /// <returns>The folder to read; null if none has a whole copy.</returns>
    private int? SourceOf(OldList?[] lists)
    {
        if (lists.MaxBy(list => list?.Rank) is not { } latest)
        {
            return null;
        }

        named.UnionWith(latest.Members);

        // A member that has not saved the list yet has the writes all the same. Any other copy is an old one, and
        // stands in only for members that are absent, which means that an operator has given them up.
        var takesOldCopies = !Array.TrueForAll(latest.Members, IsPresent);
        return (
            from folder in Enumerable.Range(0, folders.Length)
            let place = Array.FindIndex(latest.Members, member => member.Id == folders[folder].Silo.Id)
            where lists[folder] is { IsDamaged: false } && (place >= 0 || takesOldCopies)
            orderby place >= 0 descending, lists[folder]!.Rank descending, place
            select (int?)folder).FirstOrDefault();
    }
}
