using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

// What operators and the silo's own start and stop ask of the store.
internal sealed partial class KeyStore
{
    /// <summary>Whether this host has nothing left to do for the ranges that it leads or wants.</summary>
    public bool IsAtRest => Reconfiguration.UnderWay.Count == 0 && Mover.IsAtRest
        && Surveyor.Findings.Pieces(KeyRange.All).All(piece => piece.Value is Finding.None or Finding.Deferred or Finding.Lost);

    public Task<HostStatus> Status()
    {
        Hosts.Refresh();
        return Task.FromResult(Report());
    }

    public HostStatus Report()
    {
        var (placement, groups) = (Hosts.Placement, Primaries.All.Where(primary => !primary.IsEmpty).ToList());
        var paused = new RangeMap<bool>(false);
        Reconfiguration.UnderWay.ToList().ForEach(ranges => paused.Set(Copies.Where(ranges, copy => copy.IsLedBy(Id)), true));
        var unserved = Replica.Measure([.. paused.Where(KeyRange.All, true).SelectMany(range => Primaries.Serving.Where(range, null))]);
        var (left, refused) = Mover.Backlog();
        var layout = Hosts.View < 0
            ? null
            : new Layout(new Epoch(Hosts.View, 0), [.. Hosts.Cards.Select(card => card.Info)], Hosts.Live[0]);
        return new HostStatus(
            Id, layout, Serving: Closed != Verdict.Busy, groups.Aggregate(unserved, (sum, primary) => sum + primary.Owned),
            Replica.Stored - Learners.Stored, Settings.Copies, placement?.GroupOf(Id) ?? [],
            [.. Surveyor.Findings.Where(KeyRange.All, Finding.Lost)])
        {
            IsBusy = !IsAtRest,
            LacksCopies = placement is null || LacksCopies(placement),
            FewestCopies = groups.Min(primary => (int?)primary.Group.Members.Length),
            MissingCopies = groups.Sum(primary => primary.Owned.Keys * Math.Max(0, Settings.Copies - primary.Group.Members.Length)),
            BytesToCopy = left,
            BytesRefused = refused,
            WaitingFor = Surveyor.Findings.Pieces(KeyRange.All).Any(piece => piece.Value >= Finding.Waiting) ? Surveyor.WaitingFor : [],
            Vacant = [.. Surveyor.Findings.Where(KeyRange.All, Finding.Vacant)],
            IsSurveyed = Reconfiguration.UnderWay.Count == 0 && !Surveyor.Findings.Where(KeyRange.All, Finding.Open).Any(),
        };
    }

    public Task<long[]> Count(KeyRange[] ranges)
    {
        CheckRunning();
        return Task.FromResult(Array.ConvertAll(ranges, range => Copies.Where([range], copy => copy.IsLedBy(Id)).Sum(Replica.Count)));
    }

    public Task AcceptLoss()
    {
        CheckRunning();
        return Surveyor.Permit(new Permission(AcceptsLoss: true, Without: []));
    }

    public Task RecoverWithout(string[] silos)
    {
        CheckRunning();
        return Surveyor.Permit(new Permission(AcceptsLoss: false, silos));
    }

    /// <summary>One attempt to start a new overlay's keys, empty. It leaves alone whatever has a copy already.</summary>
    /// <returns>Whether every range has one now.</returns>
    public async Task<bool> Found()
    {
        CheckRunning();
        Surveyor.LookInto([KeyRange.All]);
        return await Surveyor.Permit(new Permission(AcceptsLoss: Hosts.Placement is not null, Without: [], IsNew: true));
    }

    /// <summary>Gives this host's copies away, if it describes itself as draining. It returns at once, and is asked again.</summary>
    /// <returns>Whether it has none left, or every host is draining and there is nowhere to put them.</returns>
    public async Task<bool> Drain()
    {
        CheckRunning();
        Hosts.Refresh();
        if (!Hosts.IsDraining || Hosts.Placement is not { } placement)
        {
            return false;
        }

        if (placement.Size > 0 && Copies.Map.Pieces(KeyRange.All).All(piece => piece.Value is null or { Role: Role.Learner }))
        {
            Copies.Drop([KeyRange.All]);
            await Journal.Sync();
            await Hosts.Announce(hasLeft: true);
            return true;
        }

        // A dormant copy that waits for other silos cannot be given away, and stays on the disk.
        return placement.Size == 0
            || Copies.Within([KeyRange.All]).TrueForAll(piece => piece.Copy.Role == Role.Learner || IsStuck(piece.Range));
    }

    private bool IsStuck(KeyRange range) => Surveyor.Findings.Pieces(range).All(piece => piece.Value >= Finding.Lost);

    /// <summary>Whether some range here could have more counted copies on the live hosts than it has.</summary>
    private bool LacksCopies(Placement placement)
    {
        // A leader releases members before it commits, and keeps only as many as are wanted. So if one on the old list has gone since,
        // the number of the others says nothing.
        var unserved = Copies.Within(Reconfiguration.UnderWay.SelectMany(ranges => ranges)).Where(piece => piece.Copy.Role == Role.Counted)
            .Select(piece => piece.Copy.Committed?.Members ?? []);
        return Primaries.All.Any(primary => !primary.IsEmpty && primary.Group.Members.Count(placement.Keeps) < placement.Size)
            || unserved.Any(members => members.Length < placement.Size || !members.All(member => placement.Keeps(member.Host)))
            || Copies.Where(Surveyor.Findings.Where(KeyRange.All, Finding.Open), copy => copy.Role == Role.Dormant).Length > 0;
    }
}
