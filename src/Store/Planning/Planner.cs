namespace OrleansOverlay.Protocols.Store;

/// <summary>Works out the table that follows a committed one. It has no state, so any leader goes on where the last one stopped.</summary>
internal sealed class Planner(Survey survey, PartitionTable table, StoreSettings settings, TimeProvider time)
{
    /// <summary>How far the versions leap when copies may have been given up.</summary>
    private const long VersionBlock = 1L << 34;

    private readonly Seating seating = new(survey, table);

    /// <summary>After this long there may be more to do, though no silo has news.</summary>
    public TimeSpan? Wait { get; private set; }

    /// <summary>The most urgent change that the silos' reports call for; null if there is none.</summary>
    public PartitionTable? Repair(Waits waits)
    {
        if (seating.Refresh() is { } refreshed)
        {
            return Reseat(survey.IsAfterFullStop || GoesOnFromDisks(refreshed) ? NewEra() : Next(), refreshed);
        }

        var succession = new Succession(survey, Next(), waits, settings.Planted);
        Space[] spaces = [.. table.Spaces.Select(succession.Advance)];
        Wait = succession.Wait;
        if (!spaces.SequenceEqual(table.Spaces, ReferenceEqualityComparer.Instance))
        {
            return Next() with { Spaces = spaces };
        }

        return (seating.Admit() ?? seating.Release() ?? seating.Retire()) is { } seats ? Reseat(Next(), seats) : null;
    }

    /// <returns>Null if the table is as the amendment asks already.</returns>
    /// <exception cref="OverlayException">The amendment is impossible.</exception>
    public PartitionTable? Amend(Amendment amendment) => amendment switch
    {
        CreateSpace create => table.Find(create.Space.Id) is null ? Create(create.Space) : null,
        DropSpace drop => table.Find(drop.Space) is { } space ? Next() with { Spaces = [.. table.Spaces.Except([space])] } : null,
        AdjustSpace adjust => Adjust(Existing(adjust.Space), adjust),
        AcceptLoss accept => Accept(Existing(accept.Space)),
        RecoverWithout recover => Recover(recover.Silos),
        _ => throw Invariant.Unknown(this, amendment),
    };

    /// <param name="next">The table that the amendment has led to; null if it changed nothing.</param>
    public static StoreReply ReplyTo(Amendment amendment, PartitionTable? next)
    {
        if (amendment is not AcceptLoss accept)
        {
            return new Accepted();
        }

        var placements = next?.Find(accept.Space)!.Placements ?? [];
        var emptied = placements.Index().Where(placement => placement.Item.Origin == next!.Version.Number);
        return new Emptied(new Partitioning(placements.Length).Spans(emptied.Select(placement => placement.Index)));
    }

    /// <summary>Starts a generation without some absent silos. It alone needs no majority of the table before it.</summary>
    /// <returns>Null if it names no absent silo, or if the rest would still lack a majority.</returns>
    public PartitionTable? Recover(string[] silos)
    {
        if (seating.GiveUp(silos) is not { } seats || !survey.IsQuorumOf(table with { Seats = seats }))
        {
            return null;
        }

        var era = NewEra();
        var next = Reseat(era with { Version = era.Version with { Generation = era.Version.Generation + 1 } }, seats);
        return next with { Spaces = [.. next.Spaces.Select(space => space.With(Salvage))] };

        Placement Salvage(Placement placement, int index)
        {
            var isAwaited = Array.Exists(placement.InSync, seat => !next[seat].IsPresent);
            return placement.Primary == 0 && !isAwaited ? placement with { Epoch = next.Version.Number, Mode = Mode.Salvaging } : placement;
        }
    }

    private Space Existing(long space) => table.Find(space) ?? throw StoreLimits.Dropped();

    /// <summary>Whether some partition is left with only copies that have just been read from disks, any of which may be old.</summary>
    private bool GoesOnFromDisks(Seat[] seats)
    {
        var isNew = seats.Where(seat => seat.IsPresent).ToDictionary(seat => seat.Id, seat => seat.Host != table[seat.Id].Host);
        return table.Spaces.SelectMany(space => space.Placements).Select(placement => Array.FindAll(placement.InSync, isNew.ContainsKey))
            .Any(present => present.Length > 0 && Array.TrueForAll(present, seat => isNew[seat]));
    }

    private PartitionTable Next() => table with { Version = table.Version with { Number = table.Version.Number + 1 } };

    /// <summary>The numbers leap to the clock, so that two histories that go on from one table never use the same epoch.</summary>
    private PartitionTable NewEra()
    {
        var number = Math.Max(table.Version.Number + 1, time.UnixMicroseconds());
        return table with
        {
            Version = table.Version with { Number = number },
            Era = number,
            EraBase = table.Version.Number,
            Spaces = Array.ConvertAll(table.Spaces, space => PastLostVersions(
                space.With((placement, _) => placement with { EraRound = IsUnbroken(placement) ? Placement.Unbroken : null }))),
        };
    }

    private Space PastLostVersions(Space space) =>
        space with { VersionFloor = Math.Max(space.VersionFloor + VersionBlock, time.UnixMicroseconds()) };

    private bool IsUnbroken(Placement placement) => placement.EraRound is not null
        && Array.Exists(placement.InSync, seat => table[seat].Host is { } host && survey.ReportOf(table[seat])?.Host == host);

    private PartitionTable Reseat(PartitionTable next, Seat[] seats)
    {
        next = next with { Seats = seats, LastSeat = seats.Select(seat => seat.Id).Append(next.LastSeat).Max() };
        HashSet<int> changed =
            [.. table.Seats.Where(seat => next[seat.Id] is not { } now || now.Host != seat.Host).Select(seat => seat.Id)];
        var succession = new Succession(survey, next, waits: default, settings.Planted);
        return next with { Spaces = Array.ConvertAll(next.Spaces, space => Balance(next, succession.Lose(space, changed))) };
    }

    private Space Balance(PartitionTable next, Space space) => new Balancer(next, space, survey).Balance();

    private PartitionTable Create(SpaceInfo info)
    {
        if (Array.Exists(table.Spaces, space => space.Info.Name == info.Name))
        {
            throw new OverlayException(Refusal.Duplicate, $"there is already an overlay '{info.Name}'");
        }

        if (info.Kind != SpaceKind.Records && table.Spaces.Count(space => space.Info.Kind != SpaceKind.Records) >= SpaceInfo.MaxSpaces)
        {
            throw new OverlayException(Refusal.TooLarge, $"a cluster holds at most {SpaceInfo.MaxSpaces:#,0} overlays; drop one first");
        }

        var next = Next();
        var unplaced = new Placement(next.Version.Number, Mode.Lost, 0, [], []);
        var space = new Space(info, [.. Enumerable.Repeat(unplaced, info.Kind == SpaceKind.Keyless ? 0 : settings.Partitions)])
        {
            Created = next.Version.Number,

            // So a dump that is loaded into another cluster never meets an old version.
            VersionFloor = time.UnixMicroseconds(),
        };
        return next with { Spaces = [.. table.Spaces, Balance(next, space).With((placement, _) => Empty(next, space, placement))] };
    }

    private PartitionTable? Adjust(Space space, AdjustSpace adjust)
    {
        var kind = adjust.IsCache && space.Info.Kind == SpaceKind.Hashed ? SpaceKind.Cache : space.Info.Kind;
        var info = space.Info with { Copies = adjust.Copies, Kind = kind };
        return info == space.Info ? null : Replace(Next(), Balance(table, space with { Info = info }));
    }

    /// <summary>Empties what is lost, and what waits for absent silos while no live one has any copy of it.</summary>
    private PartitionTable? Accept(Space space)
    {
        var next = Next();
        var emptied = space.With((placement, index) =>
        {
            var hasCopy = table.Seats.Any(seat => survey.HeadOf(seat, new PartitionId(space.Id, index))?.Last.Epoch >= placement.Origin);
            var isVacant = table.Awaits(space, placement) && !hasCopy;
            return placement.Mode == Mode.Lost || isVacant ? Empty(next, space, placement) : placement;
        });
        return ReferenceEquals(emptied, space) ? null : Replace(next, PastLostVersions(emptied));
    }

    private static Placement Empty(PartitionTable next, Space space, Placement placement)
    {
        var target = placement.Target.Length > 0
            ? placement.Target
            : throw new OverlayException(Refusal.Unavailable, "every silo is stopping");
        var mode = target.Length >= next.FloorOf(space) ? Mode.Serving : Mode.Short;
        var epoch = next.Version.Number;
        return new Placement(epoch, mode, target[0], target, target) { Origin = epoch, EraRound = Placement.Unbroken };
    }

    private static PartitionTable Replace(PartitionTable next, Space revised) =>
        next with { Spaces = Array.ConvertAll(next.Spaces, space => space.Id == revised.Id ? revised : space) };
}
