namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One host's side of other hosts' ballots and rounds: the acceptor, in Paxos's terms. It keeps two invariants with the leaders.
/// A counted copy has every acknowledged write, because it takes rounds only under the list that it has committed. And it lists every
/// other live counted copy, because it records a newcomer before that is told that it counts, and forgets a host only once that
/// has died or been released. So whoever leads next can fence them all.
/// </summary>
internal sealed class Copies(KeyStore store)
{
    private const int ReleasesKept = 64;

    private readonly RangeMap<Copy?> map = new(null);

    // Where counted copies may differ. A doubt is cleared only by a commit, so it outlives a leader that dies half-way.
    private readonly RangeMap<bool> doubts = new(false);

    // Each group's last round, which is the only one that may not be everywhere.
    private readonly Dictionary<(HostId Primary, long Group), WriteRound> lastRounds = [];
    private readonly Dictionary<HostId, long> grants = [];
    private readonly Queue<KeyRange[]> released = [];
    private int roundsInUse;

    /// <summary>The highest ballot number seen or used here.</summary>
    public long Clock { get; private set; }

    public long Releases { get; private set; }

    public RangeMap<Copy?> Map => map;

    public void Witness(long clock) => Clock = Math.Max(Clock, clock);

    public long Tick() => ++Clock;

    public Ballot NextBallot() => new(Tick(), store.Id);

    public List<(KeyRange Range, Copy Copy)> Within(IEnumerable<KeyRange> ranges) =>
        [.. ranges.SelectMany(map.Pieces).Where(piece => piece.Value is not null).Select(piece => (piece.Range, piece.Value!))];

    public KeyRange[] Where(IEnumerable<KeyRange> ranges, Func<Copy, bool> test) =>
        Within(ranges).Where(piece => test(piece.Copy)).Select(piece => piece.Range).Joined();

    public bool All(IEnumerable<KeyRange> ranges, Func<Copy, bool> test) =>
        ranges.SelectMany(map.Pieces).All(piece => piece.Value is { } copy && test(copy));

    public void Doubt(IEnumerable<Mutation> writes) => doubts.Set(writes.Select(write => SortedRanges.Only(write.Position)), true);

    /// <returns>Null if it no longer remembers that far back.</returns>
    public IEnumerable<KeyRange>? ReleasedSince(long releases) =>
        Releases - releases <= released.Count ? released.TakeLast((int)(Releases - releases)).SelectMany(ranges => ranges) : null;

    /// <returns>Whether the round is applied here, now or earlier.</returns>
    public bool Accept(WriteRound round)
    {
        var isFenced = store.Settings.Planted != PlantedFault.AcceptOldEpoch;
        if (isFenced && !store.Hosts.IsLive(round.Primary))
        {
            return false;
        }

        if (!lastRounds.TryGetValue((round.Primary, round.Group), out var last) || round.Number > last.Number)
        {
            if (isFenced && !Takes(round))
            {
                return false;
            }

            lastRounds[(round.Primary, round.Group)] = round;
            store.Replica.Prefetch(Array.ConvertAll(round.Mutations, write => write.Position));
            store.Replica.Log(round.Mutations);
            store.Replica.Apply(round.Mutations);
        }

        grants[round.Primary] = store.Time.GetTimestamp();
        return true;
    }

    public bool Refuses(Prepare prepare) => Within(prepare.Ranges).Exists(piece => Outranks(piece.Copy, prepare.Ballot));

    public StoreReply Prepare(Prepare prepare)
    {
        var (ballot, pieces) = (prepare.Ballot, Within(prepare.Ranges));
        Witness(ballot.Number);
        if (Refuses(prepare))
        {
            return new Refused(Clock);
        }

        var groups = pieces.Where(piece => piece.Copy.Group is not null)
            .Select(piece => (piece.Copy.Promised.Host, piece.Copy.Group!.Value));
        foreach (var group in store.Settings.Planted == PlantedFault.DropRoundInFlight ? [] : groups.Distinct())
        {
            Doubt((lastRounds.GetValueOrDefault(group)?.Mutations ?? []).Where(write => prepare.Ranges.Covers(write.Position)));
        }

        foreach (var (range, copy) in pieces)
        {
            var wakes = prepare.Wakes && copy is { Role: Role.Dormant, IsDamaged: false } && ballot.IsAfter(copy.Promised);
            map.Set(range, wakes || copy.Role == Role.Counted
                ? copy with
                {
                    Role = Role.Counted,
                    Promised = ballot,
                    Generation = prepare.Generation,
                    Listed = prepare.Listed,
                    Group = null,
                }
                : copy with { Promised = ballot });
            doubts.Set(wakes ? [range] : [], true);
        }

        store.Journal.SaveClock(Clock);
        return new Promise(
            store.Hosts.Self,
            Where(prepare.Ranges, copy => copy.Role == Role.Counted),
            prepare.Fill is not null && All(prepare.Ranges, copy => copy.Fill == prepare.Fill),
            [.. prepare.Ranges.SelectMany(range => doubts.Where(range, true))],
            store.Replica.Version,
            pieces.Select(piece => piece.Copy.Committed?.Members[0].Host).Distinct().Select(LeaseLeft).DefaultIfEmpty().Max());
    }

    /// <summary>Lets a leader change a fenced copy or a learner. What it changes in a counted copy is in doubt until the commit.</summary>
    public bool Admit(Ballot ballot, KeyRange[] ranges)
    {
        if (!All(ranges, copy => copy.IsFencedAt(ballot)))
        {
            return false;
        }

        doubts.Set(Where(ranges, copy => copy.Role == Role.Counted), true);
        return true;
    }

    public bool Commit(Commit commit)
    {
        if (!All(commit.Ranges, copy => copy.Promised == commit.Ballot && copy.Role != Role.Dormant))
        {
            return false;
        }

        Invariant.Holds(commit.List.Members.Any(member => member.Host == store.Id), "a counted copy is on its own list");
        var copy = new Copy(Role.Counted, commit.Ballot, commit.List.Generation)
        {
            Listed = Array.ConvertAll(commit.List.Members, member => member.Host),
            Committed = commit.List,
            Group = commit.Group,
        };
        map.Set(commit.Ranges, copy);
        doubts.Set(commit.Ranges, false);
        store.Replica.Witness(commit.Version);
        store.Journal.SaveVersion(store.Replica.Version);
        store.Journal.SaveList(commit.Ranges, commit.List);
        ForgetUnusedRounds();
        return true;
    }

    public void NoteHeirs(KeyRange[] ranges)
    {
        foreach (var (range, copy) in Within(ranges).Where(piece => piece.Copy.Committed is { MayHaveHeirs: false }))
        {
            var list = copy.Committed! with { MayHaveHeirs = true };
            map.Set(range, copy with { Committed = list });
            store.Journal.SaveList([range], list);
        }
    }

    public bool Release(Release release)
    {
        var counted = Where(release.Ranges, copy => copy.Role == Role.Counted);
        if (!All(counted, copy => copy.IsFencedAt(release.Ballot)))
        {
            return false;
        }

        StopCounting(counted);
        return true;
    }

    /// <summary>
    /// A copy on a disk stays there until the list without it is synced, or a full stop could leave a list that nobody answers.
    /// </summary>
    public void StopCounting(KeyRange[] ranges)
    {
        Releases++;
        released.Enqueue(ranges);
        if (released.Count > ReleasesKept)
        {
            released.Dequeue();
        }

        doubts.Set(ranges, false);
        foreach (var (range, copy) in Within(ranges))
        {
            if (store.Journal.Disk != 0 && copy.Committed is { } list)
            {
                map.Set(range, new Copy(Role.Dormant, copy.Promised, list.Generation) { Committed = list });
                store.Surveyor.LookInto([range]);
            }
            else
            {
                Drop([range]);
            }
        }
    }

    /// <summary>Gives ranges a part that is on no list, so that the disk's record of them goes.</summary>
    public void Replace(KeyRange[] ranges, Copy? copy)
    {
        map.Set(ranges, copy);
        store.Journal.SaveList(ranges, null);
    }

    public void Drop(KeyRange[] ranges)
    {
        Replace(ranges, null);
        Array.ForEach(ranges, store.Replica.Clear);
    }

    // A host that is not on the list was left out by a leader that knew it to be dead.
    private static bool Outranks(Copy copy, Ballot ballot) => copy.Promised.IsAfter(ballot)
        || (copy.Promised == ballot && copy.Group is not null)
        || (copy.Role == Role.Counted && !copy.Listed.Contains(ballot.Host));

    private bool Takes(WriteRound round)
    {
        foreach (ref readonly var write in round.Mutations.AsSpan())
        {
            if (map[write.Position] is not { } copy
                || copy.Group != round.Group || copy.Promised.Host != round.Primary || copy.Promised.Number > round.Number)
            {
                return false;
            }
        }

        return true;
    }

    // A live primary gives its lease up when it is fenced itself.
    private TimeSpan LeaseLeft(HostId? primary) => primary is { } host && !store.Hosts.IsLive(host) && grants.TryGetValue(host, out var at)
        ? StoreLimits.Grant - store.Time.GetElapsedTime(at)
        : TimeSpan.Zero;

    // A range leaves a group only by a Prepare, which has turned that group's last round into doubts.
    private void ForgetUnusedRounds()
    {
        if (lastRounds.Count <= (2 * roundsInUse) + 8)
        {
            return;
        }

        var used = Within([KeyRange.All]).Select(piece => (piece.Copy.Promised.Host, piece.Copy.Group)).ToHashSet();
        lastRounds.Keys.Where(group => !used.Contains(group)).ToList().ForEach(group => lastRounds.Remove(group));
        grants.Where(grant => store.Time.GetElapsedTime(grant.Value) > StoreLimits.Grant).ToList()
            .ForEach(grant => grants.Remove(grant.Key));
        roundsInUse = lastRounds.Count;
    }
}
