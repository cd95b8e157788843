using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>Tells a transcript of each table that is committed, and of each standstill.</summary>
internal sealed class TableLog(Action<string> log)
{
    private string last = "";

    public void Note(SimulatedSilo silo)
    {
        var acceptor = silo.Store.Acceptor;
        var line = acceptor.Standstill is { } standstill ? $"the store {standstill.Reason}" : Describe(acceptor.Committed!);
        if (line != last)
        {
            log(last = line);
        }
    }

    /// <summary>A partition reads as its mode, its primary, its in-sync copies and its learners, such as <c>Serving 1:12+3</c>.</summary>
    private static string Describe(PartitionTable table)
    {
        var seats =
            table.Seats.Select(seat => $"{seat.Id}={seat.Silo.Name} {(seat.IsPresent || seat.State != default ? seat.State : "absent")}");
        var partitions = table.Spaces.SelectMany(space => space.Placements).Select(placement =>
            $"{placement.Mode} {placement.Primary}:{string.Concat(placement.InSync)}"
                + $"+{string.Concat(placement.Target.Except(placement.InSync))}");
        return $"table {table.Version.Number}: {string.Join(", ", seats)}; {string.Join(", ", partitions)}";
    }
}
