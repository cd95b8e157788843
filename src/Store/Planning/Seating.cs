namespace OrleansOverlay.Protocols.Store;

/// <summary>Decides who has a seat. Each method gives the next table's seats, or null if it has nothing to change.</summary>
/// <remarks>With folders, a death never brings the table below three seats, so it never lowers the majority below two.</remarks>
internal sealed class Seating(Survey survey, PartitionTable table)
{
    private const int FewestSeatsAfterDeath = 3;

    public static PartitionTable Found(Survey survey, TimeProvider time)
    {
        Seat[] seats = [.. survey.Reports.Select((report, index) => SeatFor(report, index + 1))];
        var cluster = (time.UnixMilliseconds() << 20) + (survey.Reports[0].Silo.Id & 0xFFFFF);
        return new PartitionTable(cluster, survey.IsDurable, new TableVersion(0, default, 1), seats, []) { LastSeat = seats.Length };
    }

    /// <summary>Notes who has died, returned or begun to leave. Without folders, the dead lose their seats at once.</summary>
    public Seat[]? Refresh()
    {
        Seat[] seats = [.. table.Seats.Select(Refreshed).Where(seat => seat.IsPresent || table.IsDurable)];
        return seats.SequenceEqual(table.Seats) ? null : seats;
    }

    public Seat[]? Admit() => Newcomers().FirstOrDefault(report => report.Intent == Intent.Stay) is { } newcomer
        ? [.. table.Seats, SeatFor(newcomer, table.LastSeat + 1)]
        : null;

    /// <summary>Lets go of a silo that has stopped in good order, once all those whose stops overlap with it have.</summary>
    public Seat[]? Release()
    {
        var leavers = Array.FindAll(table.Seats, seat => seat.State == SeatState.Leaving);
        if (leavers.Length == 0 || !Array.TrueForAll(leavers, seat => survey.ReportOf(seat)!.Intent == Intent.Stop))
        {
            return null;
        }

        if (!Array.Exists(table.Seats, seat => seat.IsStaying))
        {
            // They stop together, each with all its copies, so that a later start needs no one of them.
            return [.. table.Seats.Select(seat => seat.IsPresent ? seat with { Host = null, State = SeatState.Staying } : seat)];
        }

        var leaver = leavers[0];
        var stopped = Array.FindAll(table.Seats, seat => seat.State == SeatState.Stopped);
        if (Array.Find(stopped, CanGo) is { } earlier)
        {
            return Without(earlier);
        }

        // In a table of three it keeps its vote, so that a rolling restart still bears a lost disk.
        var keepsVote = table.IsDurable && (table.Seats.Length == FewestSeatsAfterDeath || !CanSpare(leaver));
        return keepsVote
            ? [.. table.Seats.Select(seat => seat == leaver ? seat with { Host = null, State = SeatState.Stopped } : seat)]
            : Without(leaver);
    }

    /// <summary>Takes an absent silo's seat away, once its copies are restored elsewhere.</summary>
    public Seat[]? Retire()
    {
        var isRestored = Array.TrueForAll(table.Spaces, space => Array.TrueForAll(space.Placements, placement =>
            placement.Primary == 0 || placement.InSync.Length >= Math.Min(space.Copies, table.Seats.Length - 1)));
        var retiree =
            Array.Find(table.Seats, seat => !seat.IsPresent && (isRestored || seat.State == SeatState.Stopped) && CanGo(seat));
        var isInUse = Array.Exists(table.Seats, seat => seat.IsStaying);
        return retiree is not null && isInUse && table.Seats.Length > FewestSeatsAfterDeath ? Without(retiree) : null;
    }

    /// <summary>The seats of a new generation: all the silos that are here, and the absent ones that have not been given up.</summary>
    public Seat[]? GiveUp(string[] silos)
    {
        var kept = table.Seats.Select(Refreshed).Where(seat => seat.IsPresent || !silos.Any(seat.Silo.IsCalled)).ToList();
        return kept.Count == table.Seats.Length
            ? null
            : [.. kept, .. Newcomers().Select((report, index) => SeatFor(report, table.LastSeat + 1 + index))];
    }

    private static Seat SeatFor(Report report, int id) =>
        new(id, report.Silo, report.Host, report.Intent == Intent.Stay ? SeatState.Staying : SeatState.Leaving);

    private Seat Refreshed(Seat seat) => survey.ReportOf(seat) switch
    {
        { } report when report.Host == seat.Host || report.Intent != Intent.Stop => SeatFor(report, seat.Id),

        // One that dies while it leaves has not consented to anything.
        _ => seat with { Host = null, State = seat.State == SeatState.Stopped ? SeatState.Stopped : SeatState.Staying },
    };

    private IEnumerable<Report> Newcomers() =>
        survey.Reports.Where(report => !Array.Exists(table.Seats, seat => seat.Silo.Id == report.Silo.Id));

    private Seat[] Without(Seat gone) => Array.FindAll(table.Seats, seat => seat != gone);

    /// <summary>A silo that has stopped may still answer for a moment, and the others may be no majority without it.</summary>
    private bool CanGo(Seat absent) => !IsInSync(absent) && survey.IsQuorumOf(table with { Seats = Without(absent) });

    private bool IsInSync(Seat seat) =>
        Array.Exists(table.Spaces, space => Array.Exists(space.Placements, placement => placement.InSync.Contains(seat.Id)));

    /// <summary>Whether the others would still be a majority, and have enough copies of all that this seat keeps.</summary>
    private bool CanSpare(Seat leaver)
    {
        var rest = table with { Seats = Without(leaver) };
        return rest.IsMajority(rest.Seats.Count(seat => seat.IsPresent))
            && Array.TrueForAll(table.Spaces, space => space.Placements.Where(placement => placement.InSync.Contains(leaver.Id))
                .All(placement => placement.InSync.Count(seat => rest[seat]?.IsPresent == true) >= rest.FloorOf(space)));
    }
}
