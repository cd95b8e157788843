namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Chooses the seats that should keep each partition of a space, and the one that should serve it: on different machines first, then
/// evenly. It starts from the targets as they are, so a silo that arrives takes its share and little else moves.
/// </summary>
internal sealed class Balancer(PartitionTable table, Space space, Survey survey)
{
    private readonly Seat[] seats = Array.FindAll(table.Seats, seat => seat.IsStaying);
    private readonly Dictionary<int, int> load = [];
    private List<Seat>[] targets = [];

    public Space Balance()
    {
        Array.ForEach(seats, seat => load[seat.Id] = 0);
        targets = Array.ConvertAll(space.Placements, Kept);
        if (seats.Length > 0)
        {
            ForEachPartition(Fill);

            // A move costs nothing where the taker has a copy already, or the giver has none yet.
            Even((index, _, taker) => Holds(taker, index));
            Even((index, giver, _) => !Holds(giver, index));
            Even((_, _, _) => true);
            EvenPrimaries();
        }

        return space.With((placement, index) =>
            targets[index].ConvertAll(seat => seat.Id) is var target && !target.SequenceEqual(placement.Target)
            ? placement with { Target = [.. target] }
            : placement);
    }

    private int Size => Math.Min(space.Copies, seats.Length);

    private static int Machines(IEnumerable<Seat> holders) => holders.DistinctBy(seat => seat.Silo.Machine).Count();

    private void ForEachPartition(Action<int> act)
    {
        for (var index = 0; index < targets.Length; index++)
        {
            act(index);
        }
    }

    private bool Holds(Seat seat, int index) =>
        space.Placements[index].InSync.Contains(seat.Id) || survey.HeadOf(seat, new PartitionId(space.Id, index)) is not null;

    /// <summary>The part of a target that can stay, which leaves a place for each machine that it lacks.</summary>
    private List<Seat> Kept(Placement placement)
    {
        var staying =
            placement.Target.Union(placement.InSync).Select(id => Array.Find(seats, seat => seat.Id == id)).OfType<Seat>().ToList();
        var spread = staying.DistinctBy(seat => seat.Silo.Machine).Take(Size).ToList();
        var doubles = Size - Math.Min(Size, Machines(seats));
        List<Seat> kept = [.. spread, .. staying.Except(spread).Take(doubles)];
        kept.ForEach(seat => load[seat.Id]++);
        return kept;
    }

    private void Fill(int index)
    {
        var target = targets[index];
        while (target.Count < Size)
        {
            // Ties go round, so that the silos share partitions with all the others and not with the same few.
            var taker = seats.Where(seat => !target.Contains(seat)).MinBy(seat => (
                target.Exists(holder => holder.Silo.Machine == seat.Silo.Machine),
                load[seat.Id],
                (uint)(seat.Id * (index + 1)) * 2654435761u))!;
            target.Add(taker);
            load[taker.Id]++;
        }
    }

    private void Even(Func<int, Seat, Seat, bool> isAllowed)
    {
        // Each move brings two loads closer, so this ends.
        for (var hasMoved = true; hasMoved && load.Values.Max() - load.Values.Min() > 1;)
        {
            hasMoved = false;
            ForEachPartition(index => hasMoved |= TryMove(index, isAllowed));
        }
    }

    private bool TryMove(int index, Func<int, Seat, Seat, bool> isAllowed)
    {
        var target = targets[index];
        var mean = (double)targets.Length * Size / seats.Length;
        foreach (var giver in target.Where(seat => load[seat.Id] > mean).OrderByDescending(seat => load[seat.Id]))
        {
            var taker = seats.Where(seat => load[seat.Id] < Math.Min(mean, load[giver.Id] - 1) && !target.Contains(seat))
                .Where(seat => Machines(target.Except([giver]).Append(seat)) >= Machines(target) && isAllowed(index, giver, seat))
                .MinBy(seat => load[seat.Id]);
            if (taker is not null)
            {
                target[target.IndexOf(giver)] = taker;
                load[giver.Id]--;
                load[taker.Id]++;
                return true;
            }
        }

        return false;
    }

    private void EvenPrimaries()
    {
        var served = seats.ToDictionary(seat => seat.Id, seat => targets.Count(target => target[0] == seat));
        for (var hasMoved = true; hasMoved;)
        {
            hasMoved = false;
            foreach (var target in targets)
            {
                var (primary, idlest) = (target[0], target.MinBy(seat => served[seat.Id])!);
                if (served[primary.Id] > served[idlest.Id] + 1)
                {
                    target[target.IndexOf(idlest)] = primary;
                    target[0] = idlest;
                    served[primary.Id]--;
                    served[idlest.Id]++;
                    hasMoved = true;
                }
            }
        }
    }
}
