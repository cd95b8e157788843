namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One silo's side of the table's protocol, which <see cref="Leader"/> describes. A table that it accepts only ever stops something here.
/// Nothing starts, and no copy is dropped, until it hears that the table is committed.
/// </summary>
internal sealed class Acceptor(KeyStore store)
{
    private Ballot promised;

    /// <summary>The table that this silo has accepted last. It is on the disk.</summary>
    public PartitionTable? Table { get; private set; }

    /// <summary>The last table that this process has known to be committed.</summary>
    public PartitionTable? Committed { get; private set; }

    /// <summary>Why nothing can be served; null while the table can be changed.</summary>
    public Standstill? Standstill { get; private set; }

    /// <summary>The table by which to list the spaces.</summary>
    public PartitionTable? Known { get; private set; }

    public Ballot Promised => promised;

    /// <summary>This silo's seat in the table that it has accepted.</summary>
    public Seat? Seat { get; private set; }

    /// <summary>Whether a table has been committed without this silo, which therefore has no seat in it.</summary>
    public bool IsLeftOut { get; private set; }

    public void Load(Ballot savedPromise, PartitionTable? saved) => (promised, Table, Known) = (savedPromise, saved, saved);

    public StoreReply Handle(Prepare prepare)
    {
        if (Table is not null && Table.Version == prepare.Committed && !ReferenceEquals(Committed, Table))
        {
            (Committed, Known, Standstill) = (Table, Table, null);
            store.Commit(Table);
        }

        IsLeftOut |= Table is not null && prepare.Committed is { } committed && committed.IsAfter(Table.Version);

        // A leader whose view is behind would take a silo that it has not heard of for a dead one.
        var hasSameView = prepare.View.HasSameHosts(store.View);
        if (!hasSameView && prepare.View.Version < store.View.Version)
        {
            store.Nudge();
        }

        if (!hasSameView || !TryPromise(prepare.Ballot))
        {
            return new Refused(promised);
        }

        var hasCommitted = Table is not null && Table.Version == prepare.Committed;
        return new Report(
            store.Id,
            store.Settings.Identity,
            store.Departure.Intent,
            hasCommitted || Table is null ? null : TableFormat.Write(Table),
            hasCommitted,
            [.. store.Partitions.Where(partition => partition.IsWanted(hasSeat: Seat is not null)).Select(partition => partition.Head)],
            [.. store.Partitions.SelectMany(partition => partition.Primary?.Followers ?? [])],
            store.Links.LeaseLeft(),
            store.Clock.IsSet ? store.Clock.Now : null,
            store.Importer.Overlays);
    }

    public StoreReply Handle(Accept accept)
    {
        var table = TableFormat.Read(accept.Table);
        var isLate = Table?.Version.Ballot == accept.Ballot && Table.Version.Number >= table.Version.Number;
        if (!TryPromise(accept.Ballot))
        {
            return new Refused(promised);
        }

        if (!isLate)
        {
            Invariant.Holds(Table is not { Spaces.Length: > 0 } || table.Cluster == Table.Cluster, "a silo with data stays in its cluster");
            store.Clock.Adopt(accept.Clock);
            (Table, Seat, IsLeftOut) = (table, table.SeatOf(store.Id), false);
            store.Journal.SaveTable(accept.Table);
            store.Accept(table);
        }

        return new Accepted();
    }

    public StoreReply Handle(Standstill standstill)
    {
        if (!TryPromise(standstill.Ballot))
        {
            return new Refused(promised);
        }

        // One that was held up must not stop a silo for which the same leader has gone on since.
        if (Table?.Version.Ballot != standstill.Ballot)
        {
            Standstill = standstill;
            Known = standstill.Table is { } table ? TableFormat.Read(table) : Known;
            store.StandStill();
        }

        return new Accepted();
    }

    private bool TryPromise(Ballot ballot)
    {
        if (promised.IsAfter(ballot) || !store.View.Has(ballot.Host))
        {
            return false;
        }

        if (promised != ballot)
        {
            promised = ballot;
            store.Journal.SavePromise(ballot);
        }

        return true;
    }
}
