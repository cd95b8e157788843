namespace OrleansOverlay.Protocols.Store;

/// <summary>One silo's part of a space, as it reports it. <see cref="StoreStatus"/> puts the silos' reports together.</summary>
/// <param name="Table">The committed table by which it serves; null if it has none, or has accepted a later one.</param>
/// <param name="InSync">For each partition, what its copy holds if that is in sync.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.SpaceReport")]
internal sealed record SpaceReport(HostStatus Status, TableVersion? Table, int Copies, Usage?[] InSync, int[] Lost)
{
    /// <summary>Whether it has nothing left to do until a silo comes or goes, or an operator acts.</summary>
    [Id(0)]
    public bool IsAtRest { get; init; }

    [Id(1)]
    public SiloIdentity[] Awaited { get; init; } = [];

    /// <summary>Why the whole store serves nothing; null if it does.</summary>
    [Id(2)]
    public string? Standstill { get; init; }

    /// <summary>How many silos its table has present.</summary>
    [Id(3)]
    public int Silos { get; init; }

    /// <summary>Whether it is known of every partition that it is led, lost or waiting for silos.</summary>
    [Id(4)]
    public bool IsDecided { get; init; }

    /// <summary>A silo that has no table yet still says what the store waits for.</summary>
    public static SpaceReport Of(KeyStore store, long space) => store.Find(space) is null && store.Acceptor.Standstill is { } standstill
        ? new SpaceReport(new HostStatus(store.Id, default, default), null, 0, [], [])
        {
            Awaited = standstill.Awaited,
            Standstill = standstill.Reason,
            IsDecided = true,
        }
        : Of(store.Space(space));

    public static SpaceReport Of(KeySpace space)
    {
        var (store, partitions) = (space.Store, space.Partitions);
        store.CheckRunning();
        var isSteady = ReferenceEquals(store.Acceptor.Table, store.Acceptor.Committed) && !store.Importer.BarsClients;
        var table = isSteady ? store.Acceptor.Committed : null;
        var snapshots = partitions.SelectMany(partition => partition.Primary?.Snapshots ?? []).ToLookup(snapshot => snapshot.IsRefused);
        var status = new HostStatus(store.Id, Sum(partition => partition.Primary is not null), Sum(partition => partition.IsInSync))
        {
            BytesToCopy = snapshots[false].Sum(snapshot => snapshot.BytesLeft),
            BytesRefused = snapshots[true].Sum(snapshot => snapshot.BytesLeft),
        };
        var standstill = store.Acceptor.Standstill;
        return new SpaceReport(
            status,
            standstill is null ? table?.Version : null,
            space.Info.Copies,
            Array.ConvertAll(partitions, partition => partition.IsInSync ? partition.Replica.Usage : (Usage?)null),
            [.. partitions.Where(partition => table is not null && partition.Placement.Mode == Mode.Lost)
                .Select(partition => partition.Id.Index)])
        {
            IsAtRest = table is not null && Health.IsCurrent(table, store.View) && Array.TrueForAll(partitions, HasNothingToDo),
            Awaited = standstill?.Awaited ?? (table?.Find(space.Info.Id) is { } placed ? Health.Awaited(table, [placed]) : []),
            Standstill = standstill?.Reason,
            IsDecided = standstill is not null || (table is not null && Health.IsCurrent(table, store.View) && Array.TrueForAll(
                partitions,
                partition => partition.Placement.Primary != 0 || space.Elsewhere(partition) is Verdict.Lost or Verdict.Waiting)),
            Silos = table?.Seats.Count(seat => seat.IsPresent) ?? 0,
        };

        Usage Sum(Func<Partition, bool> counts) =>
            partitions.Where(counts).Aggregate(default(Usage), (sum, partition) => sum + partition.Replica.Usage);
    }

    private static bool HasNothingToDo(Partition partition)
    {
        var placement = partition.Placement;
        if (partition.Primary is not { } primary)
        {
            return placement.Mode is Mode.Serving or Mode.Lost;
        }

        var isPlaced =
            placement.Target is [var wanted, ..] && wanted == placement.Primary && placement.InSync.Length == placement.Target.Length;
        return partition.State == PartitionState.Primary
            && (primary.Snapshots.Count == 0 ? isPlaced : primary.Snapshots.TrueForAll(snapshot => snapshot.IsRefused));
    }
}
