namespace OrleansOverlay.Protocols.Store;

/// <summary>What a committed table says about how safe the keys are.</summary>
internal static class Health
{
    /// <summary>Whether the silos that the table has present are exactly those that live, and none of them is leaving.</summary>
    public static bool IsCurrent(PartitionTable table, View view) =>
        table.Seats.Where(seat => seat.IsPresent).All(seat => seat.IsStaying && view.Active.Contains(seat.Host!.Value))
        && Array.TrueForAll(view.Active, host => table.SeatOf(host) is not null);

    /// <summary>The absent silos without which some partition is not served.</summary>
    public static SiloIdentity[] Awaited(PartitionTable table, IEnumerable<Space> spaces) =>
    [
        .. spaces.SelectMany(space => space.Placements.Where(placement =>
                table.Awaits(space, placement) || placement is { Mode: Mode.Short, HasLearners: false }))
            .SelectMany(placement => placement.InSync).Distinct().Select(seat => table[seat]).Where(seat => !seat.IsPresent)
            .Select(seat => seat.Silo),
    ];

    /// <summary>
    /// The first space of which some partition that is not lost or waiting has fewer in-sync copies than the live silos allow.
    /// </summary>
    public static Space? Restoring(PartitionTable table)
    {
        var staying = table.Seats.Where(seat => seat.IsStaying).Select(seat => seat.Id).ToHashSet();
        return Array.Find(table.Spaces, space =>
            space.Placements.Where(placement => placement.Mode != Mode.Lost && !table.Awaits(space, placement))
            .Any(placement => placement.Primary == 0 || placement.InSync.Count(staying.Contains) < Math.Min(space.Copies, staying.Count)));
    }

    /// <summary>The fewest copies that any partition of a space has on live silos.</summary>
    public static int FewestCopies(PartitionTable table, Space space) =>
        space.Placements.Select(placement => placement.InSync.Count(seat => table[seat].IsPresent)).DefaultIfEmpty(space.Copies).Min();
}
