namespace OrleansOverlay.Protocols.Store;

/// <summary>What the live silos have told the leader: the latest table among them, and which of them may not take part.</summary>
internal sealed class Survey
{
    private readonly Dictionary<HostId, PartitionTable> tables = [];
    private readonly Dictionary<(long Silo, PartitionId Partition), CopyHead> heads = [];

    /// <param name="committed">The leader's own table, which a silo that has it does not send.</param>
    public Survey(Report[] reports, PartitionTable? committed)
    {
        foreach (var report in reports)
        {
            if ((report.Table is { } bytes ? TableFormat.Read(bytes) : report.HasCommitted ? committed : null) is { } table)
            {
                tables[report.Host] = table;
            }
        }

        Reports = reports;
        Table = Latest();
        IsDurable = Table?.IsDurable ?? 2 * reports.Count(report => report.Silo.IsDurable) >= reports.Length;
        foreach (var report in reports)
        {
            if ((Objection(report) ?? UpgradeMark.Objection(report, Table)) is { } objection)
            {
                Expelled[report.Host] = objection;
            }

            Array.ForEach(report.Heads, head => heads[(report.Silo.Id, head.Partition)] = head);
        }
    }

    public IReadOnlyList<Report> Reports { get; }

    /// <summary>Null if no live silo has one.</summary>
    public PartitionTable? Table { get; }

    public bool IsDurable { get; }

    /// <summary>Nothing is changed until these silos have gone.</summary>
    public Dictionary<HostId, Expel> Expelled { get; } = [];

    public bool HasQuorum => Table is not null && IsQuorumOf(Table);

    /// <summary>Whether every silo that is here has started since the table was last in use.</summary>
    public bool IsAfterFullStop =>
        IsDurable && Reports.Any(report => report.Intent != Intent.Stop) && Reports.All(report => Table!.SeatOf(report.Host) is null);

    public SiloIdentity[] Absent => [.. Table!.Seats.Where(seat => ReportOf(seat) is null).Select(seat => seat.Silo)];

    /// <summary>The steady clock of the silos that are running; null if none is.</summary>
    public long? Clock => Reports.Min(report => report.Clock);

    public bool IsQuorumOf(PartitionTable table) =>
        !table.IsDurable || table.IsMajority(table.Seats.Count(seat => ReportOf(seat) is not null));

    public Report? ReportOf(Seat seat) => Reports.FirstOrDefault(report => report.Silo.Id == seat.Silo.Id);

    public CopyHead? HeadOf(Seat seat, PartitionId partition) => heads.TryGetValue((seat.Silo.Id, partition), out var head) ? head : null;

    /// <summary>
    /// If clusters have met, that of the older one. But keys that are in memory alone cannot wait on a disk, so where one cluster has no
    /// folders, the one with more live silos goes on. A cluster that has nothing yet, as when its founding was cut short, gives way.
    /// </summary>
    private PartitionTable? Latest()
    {
        var areAllDurable = tables.Values.All(table => table.IsDurable);
        return tables.Values.GroupBy(table => table.Cluster)
            .OrderByDescending(cluster => cluster.Any(table => table.Spaces.Length > 0))
            .ThenByDescending(cluster => areAllDurable ? 0 : cluster.Count()).ThenBy(cluster => cluster.Key)
            .FirstOrDefault()?.MaxBy(table => table.Version.Rank);
    }

    private Expel? Objection(Report report)
    {
        var own = tables.GetValueOrDefault(report.Host);
        if (report.Silo.IsDurable != IsDurable)
        {
            var oddity = IsDurable ? "has no data folder, and the other silos have" : "has a data folder, and the other silos have none";
            return new Expel($"this silo {oddity}; give one to every silo or to none", SetsAside: false);
        }

        if (own is { Spaces.Length: > 0 } && own.Cluster != Table!.Cluster)
        {
            var cure = IsDurable ? "its data folder is kept as it is; give it an empty one to join" : "start it again to join";
            return new Expel($"this silo has met another cluster, which goes on without it; {cure}", SetsAside: false);
        }

        if (Reports.Where(other => other.Silo.Id == report.Silo.Id).MaxBy(Seniority) is { } senior && senior.Host != report.Host)
        {
            return new Expel(
                $"the data folder {report.Silo.Folder} is a copy of the one that {senior.Silo.Name} runs on; "
                    + "a new silo needs an empty folder",
                SetsAside: false);
        }

        return own is not null && HasUnknownWrites(report, own)
            ? new Expel($"the data folder {report.Silo.Folder} has acknowledged writes that the cluster went on without", SetsAside: true)
            : null;
    }

    /// <summary>Of two silos with one folder's identity, the one that has the seat stays, or else the one that has seen more.</summary>
    private (bool, (int, long, uint, long), long) Seniority(Report report) => (
        Table?.SeatOf(report.Host) is not null,
        tables.GetValueOrDefault(report.Host)?.Version.Rank ?? default,
        report.Heads.Sum(head => head.Last.Number));

    /// <summary>
    /// A primary sends a round only once the one before is acknowledged. So a copy that is two rounds past the one from which the era
    /// went on has a write that the era lacks. One round more proves nothing, as that one may never have been acknowledged.
    /// </summary>
    private bool HasUnknownWrites(Report report, PartitionTable own)
    {
        var isOfThisEra = own.Era >= Table!.Era && own.Version.Generation == Table.Version.Generation;
        return !isOfThisEra && Array.Exists(report.Heads, head => Table.Find(head.Partition.Space) is { } space
            ? space.Placements[head.Partition.Index] is var placement && head.Last.Epoch >= placement.Origin
                && head.Last.Number > placement.EraRound + 1
            : head.Last.Number > 0 && own.Find(head.Partition.Space)?.Created > Table.EraBase);
    }
}
