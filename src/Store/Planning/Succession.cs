namespace OrleansOverlay.Protocols.Store;

/// <summary>Decides each partition's primary and in-sync copies in the next table.</summary>
/// <remarks>
/// The invariant is that every copy which the table calls in sync has every acknowledged write. Taking a copy off the list keeps it.
/// A learner is put on the list only while its primary waits for it in every round. A new primary is elected only from a committed
/// table without one, when no copy takes rounds any more, and it is a copy with the latest round. So no round is ever undone.
/// </remarks>
/// <param name="next">The next table, with its seats and its number.</param>
internal sealed class Succession(Survey survey, PartitionTable next, Waits waits, PlantedFault planted)
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan TimerSlack = TimeSpan.FromMilliseconds(2);

    private readonly TimeSpan leaseLeft = planted == PlantedFault.SkipLeaseWait ? default : survey.Reports.Max(report => report.LeaseLeft);
    private readonly ILookup<PartitionId, Follower> followers =
        survey.Reports.SelectMany(report => report.Followers).ToLookup(follower => follower.Partition);

    private bool? isDraining;

    /// <summary>How long until some partition that had to be left alone can go on.</summary>
    public TimeSpan? Wait { get; private set; }

    private long Epoch => next.Version.Number;

    /// <summary>Whether a silo that leaves is still waiting for snapshots of its copies.</summary>
    private bool IsDraining => isDraining ??= next.Spaces.Any(space => space.Placements.Index().Any(placed =>
        placed.Item is { Mode: Mode.Serving } placement
        && Array.Exists(placement.InSync, seat => next[seat].IsPresent && survey.ReportOf(next[seat]) is { Intent: Intent.Leave })
        && placement.Target.Count(placement.IsLearner) > CaughtUp(placement, new PartitionId(space.Id, placed.Index)).Length));

    /// <summary>Deals with the seats whose process has changed: they have died, stopped, or started from a disk that may be old.</summary>
    public Space Lose(Space space, HashSet<int> changed) => space.With((placement, _) =>
    {
        if (!Array.Exists(placement.InSync, changed.Contains))
        {
            return placement;
        }

        var kept = Array.FindAll(placement.InSync, seat => !changed.Contains(seat));
        if (placement.Mode == Mode.Serving && kept.Contains(placement.Primary) && kept.Length >= FloorOf(space))
        {
            return placement with { Epoch = Epoch, InSync = kept };
        }

        return Fenced(placement) with { InSync = Array.FindAll(placement.InSync, seat => next[seat] is not null) };
    });

    public Space Advance(Space space) => space.With((placement, index) => placement.Mode switch
    {
        Mode.Changing => Elect(space, placement, new PartitionId(space.Id, index)),
        Mode.Salvaging => Salvage(space, placement, new PartitionId(space.Id, index)),
        Mode.Lost => placement,
        _ => Improve(space, placement, new PartitionId(space.Id, index)),
    });

    private int FloorOf(Space space) => planted == PlantedFault.OneCopyIsEnough ? 1 : next.FloorOf(space);

    private bool IsPresent(int seat) => next[seat].IsPresent;

    private Placement Fenced(Placement placement) =>
        placement with { Epoch = Epoch, Mode = placement.Mode == Mode.Salvaging ? Mode.Salvaging : Mode.Changing, Primary = 0 };

    /// <summary>Promotes learners, then hands the partition to its wanted primary, then sheds the copies that are not wanted.</summary>
    private Placement Improve(Space space, Placement placement, PartitionId id)
    {
        // A drain copies as fast as it can, which slows every change of the table, and calls wait for each change of their
        // partition. So those that have all their copies change together, once the copying has ended.
        if (placement.Mode == Mode.Serving && placement.InSync.Length >= space.Copies && IsDraining)
        {
            return placement;
        }

        var promoted = CaughtUp(placement, id);
        var reachesFloor = placement.Mode == Mode.Short && placement.InSync.Count(IsPresent) >= FloorOf(space);
        if (promoted.Length > 0 || reachesFloor)
        {
            var round = followers[id].Select(follower => follower.Round).DefaultIfEmpty(Placement.Unbroken).Max();
            return Led(space, placement, placement.Primary, [.. placement.InSync, .. promoted], round);
        }

        if (placement.HasLearners || placement.Target.Length == 0)
        {
            return placement;
        }

        if (placement.Primary != placement.Target[0])
        {
            // Its successor could not be elected before the leases have run out.
            return leaseLeft > TimeSpan.Zero ? Later(placement, leaseLeft + TimerSlack) : Fenced(placement);
        }

        // A silo that leaves stays in sync for as long as it can, if there are too few others.
        int[] wanted = [.. placement.Target.Union(placement.InSync).Take(space.Copies)];
        return placement.Mode == Mode.Serving && wanted.Length < placement.InSync.Length
            ? placement with { Epoch = Epoch, InSync = wanted }
            : placement;
    }

    private int[] CaughtUp(Placement placement, PartitionId id)
    {
        var seats = planted == PlantedFault.CountLearnerEarly ? placement.Target : followers[id].Select(follower => follower.Seat);
        return [.. seats.Where(placement.IsLearner)];
    }

    private Placement Elect(Space space, Placement placement, PartitionId id)
    {
        // A round is sent only once the one before is on every in-sync copy. So a copy that is two behind any other is an old one.
        var copies = CopiesOf(placement, id);
        var acknowledged = copies.Select(copy => copy.Head.Last.Number - 1).DefaultIfEmpty().Max();
        var candidates = copies.FindAll(copy =>
            placement.InSync.Contains(copy.Seat) && copy.Head.IsWhole && copy.Head.Last.Number >= acknowledged);
        var absent = Array.FindAll(placement.InSync, seat => !IsPresent(seat));
        if (next.Awaits(space, placement))
        {
            return placement;
        }

        if (candidates.Count == 0 && absent.Length > 0)
        {
            return placement with { Epoch = Epoch, InSync = absent };
        }

        if (candidates.Count == 0)
        {
            return waits.AreSignsOver ? Lost(placement) : Later(placement, Poll);
        }

        // Too few copies to compare, and fresh from their disks: a silo that is about to return may show them to be old.
        if (placement.EraRound is null && candidates.Count < FloorOf(space) && absent.Length > 0 && !waits.IsGraceOver)
        {
            return Later(placement, Poll);
        }

        return leaseLeft > TimeSpan.Zero ? Later(placement, leaseLeft + TimerSlack) : LedByLatest(space, placement, candidates, absent);
    }

    private Placement Salvage(Space space, Placement placement, PartitionId id)
    {
        if (!waits.AreSignsOver)
        {
            return Later(placement, Poll);
        }

        // A copy that was being filled has each key as of its own last round or later.
        var copies = CopiesOf(placement, id);
        return copies.Count == 0 ? Lost(placement) : LedByLatest(space, placement, copies, absent: []);
    }

    private List<Copy> CopiesOf(Placement placement, PartitionId id) =>
    [
        .. from seat in next.Seats
           let head = seat.IsPresent ? survey.HeadOf(seat, id) : null
           where head?.Last.Epoch >= placement.Origin
           select new Copy(seat.Id, head!.Value),
    ];

    /// <summary>The copies that lack only the latest round stay in sync, since the primary sends it again before it serves.</summary>
    private Placement LedByLatest(Space space, Placement placement, List<Copy> candidates, int[] absent)
    {
        var wanted = placement.Target.FirstOrDefault();
        var latest = candidates.MaxBy(copy => (copy.Head.Last.Rank, copy.Head.IsWhole, copy.Seat == wanted, next[copy.Seat].IsStaying));
        var inSync = candidates.Where(copy => copy == latest || (placement.InSync.Contains(copy.Seat) && Follows(copy.Head, latest.Head)))
            .Select(copy => copy.Seat);
        return Led(space, placement, latest.Seat, [.. inSync, .. absent], latest.Head.Last.Number);
    }

    private static bool Follows(CopyHead copy, CopyHead latest) =>
        copy.IsWhole && latest.IsWhole && (copy.Last == latest.Last || copy.Last == latest.Previous);

    /// <summary>Below the floor the absent copies stay on the list, as no write is made without them.</summary>
    /// <param name="round">The primary's last.</param>
    private Placement Led(Space space, Placement placement, int primary, int[] inSync, long round)
    {
        var present = Array.FindAll(inSync, IsPresent);
        Invariant.Holds(present.Contains(primary), "a primary is a present in-sync copy");
        var led = placement with { Epoch = Epoch, Primary = primary };
        return placement.Mode == Mode.Serving || present.Length >= FloorOf(space)
            ? led with { Mode = Mode.Serving, InSync = present, EraRound = placement.EraRound ?? round }
            : led with { Mode = Mode.Short, InSync = inSync };
    }

    private Placement Lost(Placement placement) => placement with { Epoch = Epoch, Mode = Mode.Lost, InSync = [] };

    private Placement Later(Placement placement, TimeSpan wait)
    {
        Wait = Wait < wait ? Wait : wait;
        return placement;
    }

    private readonly record struct Copy(int Seat, CopyHead Head);
}

/// <summary>What the leader has waited out.</summary>
/// <param name="AreSignsOver">Whether every silo that has lost its seat has stopped serving by now.</param>
/// <param name="IsGraceOver">Whether the absent silos have had their time to return since this era began.</param>
internal readonly record struct Waits(bool AreSignsOver, bool IsGraceOver);
