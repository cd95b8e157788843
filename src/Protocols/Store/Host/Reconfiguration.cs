namespace OrleansOverlay.Protocols.Store;

/// <summary>What a reconfiguration is to change, besides leaving out the dead.</summary>
internal sealed record Amendment
{
    /// <summary>Its learners are promoted.</summary>
    public Fill? Fill { get; init; }

    /// <summary>The members to keep, this host first. The others are released, but only if all of these count.</summary>
    public HostId[]? Keep { get; init; }

    /// <summary>Dormant copies that count again, this host's among them, and the generation that they go on in.</summary>
    public (HostId[] Hosts, long Generation)? Wake { get; init; }
}

/// <summary>
/// The one way in which a range's list of members changes, whether for a failover, a promotion, a hand-over or a restart. A counted
/// copy picks a ballot and fences every live host on its list. It waits out a dead primary's lease, makes the others equal to itself
/// where a round may have been cut short, releases those that leave, commits the new list, and serves.
/// </summary>
/// <remarks>
/// Any counted copy may lead, because each has every acknowledged write. Two leaders are on each other's lists, so the lower ballot
/// fails, and a primary cannot finish a round once one of its backups is fenced. A write that only some copies had was never read or
/// acknowledged, so keeping it and dropping it are both right. A leader stays responsible for a range until it serves it or is fenced
/// itself, and if it dies the copies that promised it take over.
/// </remarks>
internal sealed class Reconfiguration(KeyStore store)
{
    /// <summary>
    /// The first survivor may turn out not to count, so each later one steps in if it has heard nothing after this much more.
    /// </summary>
    private static readonly TimeSpan SuccessorsTurn = TimeSpan.FromMilliseconds(300);

    private readonly List<KeyRange[]> underWay = [];

    /// <summary>The ranges that this host leads, or is about to, and does not serve yet.</summary>
    public IReadOnlyList<KeyRange[]> UnderWay => underWay;

    /// <summary>Takes over from leaders that have died.</summary>
    public void FailOver()
    {
        var orphans = store.Copies.Within([KeyRange.All]).Where(piece => IsOrphan(piece.Copy));
        foreach (var turn in orphans.ToLookup(piece =>
            piece.Copy.Listed.Where(store.Hosts.IsLive).TakeWhile(host => host != store.Id).Count()))
        {
            Resume(turn.Select(piece => piece.Range).Joined(), IsOrphan, SuccessorsTurn * turn.Key);
        }

        bool IsOrphan(Copy copy) => copy.Role == Role.Counted && !store.Hosts.IsLive(copy.Promised.Host);
    }

    /// <summary>After a pause, leads those parts of some ranges that still need it.</summary>
    public void Resume(KeyRange[] ranges, Func<Copy, bool> needs, TimeSpan pause, int failures = 0)
    {
        if (ranges.Length == 0 || store.IsStopped)
        {
            return;
        }

        underWay.Add(ranges);
        store.Spawn(async () =>
        {
            var pieces = await store.Sleep(pause) ? store.Copies.Within(ranges).Where(piece => needs(piece.Copy)) : [];
            var byList = pieces.ToLookup(piece => (piece.Copy.Generation, string.Join(' ', piece.Copy.Listed)), piece => piece.Range);
            foreach (var alike in byList)
            {
                foreach (var page in alike.Joined().Chunk(StoreLimits.MessageRanges))
                {
                    store.Watch(Lead(page, new Amendment(), failures));
                }
            }

            underWay.Remove(ranges);
        });
    }

    /// <summary>Makes one attempt, and goes on in the background if that fails. The ranges share their list and their generation.</summary>
    public Task Lead(KeyRange[] ranges, Amendment amendment, int failures = 0) =>
        UnderBallot(ranges, amendment, failures, prepare => Attempt(prepare, amendment));

    /// <summary>Stops serving, and asks the first of some members to lead. This host serves again if it does not.</summary>
    public Task HandOver(KeyRange[] ranges, HostId[] keep) =>
        UnderBallot(ranges, new Amendment(), 0, prepare => store.Hosts.Ask(keep[0], new TakeOver(prepare.Ballot, ranges, keep)));

    public async Task<bool> TakeOver(TakeOver request)
    {
        store.Copies.Witness(request.Ballot.Number);
        if (!store.Copies.All(request.Ranges, copy => copy.IsLedBy(request.Ballot.Host) && request.Ballot.IsAfter(copy.Promised)))
        {
            return false;
        }

        await Lead(request.Ranges, new Amendment { Keep = request.Keep });
        return true;
    }

    /// <summary>Cuts ranges wherever the hosts that count change. That happens only after a reconfiguration that was cut short.</summary>
    private static List<(KeyRange[] Ranges, Holder[] Counted)> ByCounted(KeyRange[] ranges, Promise[] promises)
    {
        List<(KeyRange[] Ranges, Holder[] Counted)> parts = [(ranges, [])];
        foreach (var promise in promises)
        {
            var counts = new RangeMap<bool>(false);
            counts.Set(promise.Counted, true);
            parts = [.. parts.SelectMany(part => part.Ranges.SelectMany(counts.Pieces).GroupBy(piece => piece.Value, piece => piece.Range)
                .Select(side => (side.ToArray(), side.Key ? [.. part.Counted, promise.Holder] : part.Counted)))];
        }

        return parts;
    }

    private async Task UnderBallot(KeyRange[] ranges, Amendment amendment, int failures, Func<Prepare, Task> attempt)
    {
        var (ballot, own) = (store.Copies.NextBallot(), store.Copies.Within(ranges).ConvertAll(piece => piece.Copy));
        Invariant.Holds(amendment.Wake is not null || store.Copies.All(ranges, copy => copy.Role == Role.Counted), "a leader counts");
        HostId[] listed =
            [store.Id, .. own.SelectMany(copy => copy.Listed), .. amendment.Fill?.Learners ?? [], .. amendment.Wake?.Hosts ?? []];
        var prepare = new Prepare(
            ballot, ranges, [.. listed.Distinct().Where(store.Hosts.IsLive)], amendment.Wake?.Generation ?? own[0].Generation,
            amendment.Fill?.Ballot, Wakes: amendment.Wake is not null);

        underWay.Add(ranges);
        var paused = store.Primaries.Pause(ranges);
        Invariant.Holds(store.Copies.Prepare(prepare) is Promise, "a host's own new ballot is the highest that it has seen");
        await paused;
        await attempt(prepare);

        var unserved = ranges.SelectMany(range => store.Primaries.Serving.Where(range, null));
        Resume(store.Copies.Where(unserved, IsLeft), IsLeft, Calls.Pause(failures), failures + 1);
        underWay.Remove(ranges);
        store.Mover.Wake();

        bool IsLeft(Copy copy) => copy.Role == Role.Counted && copy.Promised == ballot;
    }

    private async Task Attempt(Prepare prepare, Amendment amendment)
    {
        var replies = await Task.WhenAll(prepare.Listed.Select(host => store.Hosts.Ask(host, prepare)));
        Promise[] promises = [.. replies.OfType<Promise>()];
        if (promises.Length < replies.Length)
        {
            return;
        }

        // Grants were forgotten with the processes that gave them, so a restart waits for a whole lease.
        var lease = prepare.Wakes ? StoreLimits.Grant : promises.Max(promise => promise.LeaseLeft);
        if (lease > TimeSpan.Zero && store.Settings.Planted != PlantedFault.SkipLeaseWait && !await store.Sleep(lease))
        {
            return;
        }

        store.Replica.Witness(promises.Max(promise => promise.Version));
        var doubts = new RangeMap<bool>(false);
        doubts.Set(promises.SelectMany(promise => promise.Doubts), true);
        doubts.Set(amendment.Fill?.TakeWritten() ?? [], true);
        Holder[] filled = [.. promises.Where(promise => promise.IsFilled).Select(promise => promise.Holder)];
        await Task.WhenAll(ByCounted(prepare.Ranges, promises).Select(part =>
        {
            var kept = amendment.Keep?.SelectMany(host => part.Counted.Where(holder => holder.Host == host)).ToArray();
            var staying = kept is not null && kept.Length == amendment.Keep!.Length ? kept : part.Counted;
            return Install(prepare with { Ranges = part.Ranges }, doubts, staying, filled, [.. part.Counted.Except(staying)]);
        }));
    }

    private async Task Install(Prepare prepare, RangeMap<bool> doubts, Holder[] staying, Holder[] joining, Holder[] leaving)
    {
        var (ballot, ranges) = (prepare.Ballot, prepare.Ranges);
        var list = new MemberList(prepare.Generation, ballot.Number, [.. staying, .. joining]);
        var members = HostsOf(list.Members);
        KeyRange[] doubted = [.. ranges.SelectMany(range => doubts.Where(range, true))];
        var equal =
            await Task.WhenAll(members.Where(host => host != store.Id).Select(host => Transfer.Equalize(store, host, ballot, doubted)));
        if (equal.Contains(false) || !store.Copies.All(ranges, copy => copy.IsFencedAt(ballot))
            || !await store.Hosts.TellAll(HostsOf(leaving), new Release(ballot, ranges)))
        {
            return;
        }

        // A newcomer counts as soon as it has the list, and may outlive every old member. Then one of their disks must say so.
        if (joining.Length > 0 && store.Journal.Disk != 0)
        {
            store.Copies.NoteHeirs(ranges);
            await store.Journal.Sync();
        }

        // Newcomers sync the list first. So a list that is on an old member's disk is on the disk of everyone whom it names.
        Invariant.Holds(members[0] == store.Id, "a leader is first on its list");
        var primary = store.Primaries.For(members, prepare.Generation);
        var commit = new Commit(ballot, ranges, list, primary.Group.Id, store.Replica.Version);
        primary.Expected++;
        if (await store.Hosts.TellAll(HostsOf(joining), commit) && await store.Hosts.TellAll(HostsOf(staying[1..]), commit)
            && await store.Hosts.TellAll([store.Id], commit))
        {
            Open(store.Copies.Where(ranges, copy => copy.Role == Role.Counted && copy.Promised == ballot), primary);
            store.Watch(store.Hosts.TellAll(HostsOf(leaving.Where(holder => holder.Disk != 0)), new Discard(ballot, ranges)));
        }

        primary.Expected--;

        static HostId[] HostsOf(IEnumerable<Holder> holders) => [.. holders.Select(holder => holder.Host)];
    }

    private void Open(KeyRange[] ranges, Primary primary)
    {
        if (primary.Group.IsClosed || !Array.TrueForAll(primary.Group.Members, store.Hosts.IsLive))
        {
            store.Primaries.Abandon([primary]);
            return;
        }

        store.Primaries.Serve(ranges, primary);
        store.Surveyor.Arrived(ranges);
    }
}
