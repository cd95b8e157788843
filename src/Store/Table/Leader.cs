namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Changes the table, on the silo that comes first in Orleans' membership. It is Paxos, with the membership as the leader election.
/// </summary>
/// <remarks>
/// <para>The rules, which <c>model/table.pml</c> checks:</para>
/// <list type="number">
/// <item>A leader takes a ballot above any that it knows, and has every live silo promise it.</item>
/// <item>It starts from the latest table that any of them has. With folders, they must be a majority of that table's seats.</item>
/// <item>It commits that table again under its own ballot, before it changes anything.</item>
/// <item>A table is committed once every live silo has accepted it, and they are a majority of its seats too.</item>
/// <item>One change adds or removes at most one seat, and follows a committed table.</item>
/// </list>
/// <para>
/// So any two quorums in a row share a silo, and a leader always starts from the last committed table or from its successor.
/// Without folders nobody returns, so every live silo has that table, and no majority is needed.
/// </para>
/// </remarks>
internal sealed partial class Leader(KeyStore store)
{
    /// <summary>How long the silos that are back after a full stop wait for the rest, one of which may have later writes.</summary>
    public static readonly TimeSpan Grace = TimeSpan.FromSeconds(10);

    private const int MaxRequests = 4096;

    /// <summary>How often it looks again while it waits for time to pass.</summary>
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(250);

    private readonly BackgroundLoop loop = new(store);
    private readonly List<Request> requests = [];
    private long highestBallot;
    private int failures;

    /// <summary>Null when the next attempt needs a new one.</summary>
    private Ballot? ballot;
    private PartitionTable? committed;
    private PartitionTable? latest;

    /// <summary>When every live silo last learnt that some silo had lost its seat, or may have.</summary>
    private long fenced;
    private long? graceBegan;

    private bool Leads => store.View.Leader == store.Id && !store.IsStopped;

    public void Wake() => loop.Wake(Run);

    /// <summary>Ends once every live silo knows that the change is committed.</summary>
    public Task<StoreReply> Submit(Amendment amendment)
    {
        if (requests.Find(request => request.Amendment == amendment) is not { } request)
        {
            request = requests.Count < MaxRequests
                ? new Request(amendment)
                : throw new OverlayException(Refusal.Overloaded, "too many changes of the store's table are waiting");
            requests.Add(request);
        }

        Wake();
        return request.Task;
    }

    private async Task Run()
    {
        for (failures = 0; Leads;)
        {
            var pause = await Step();
            if (pause == Timeout.InfiniteTimeSpan)
            {
                return;
            }

            failures = pause is null ? failures + 1 : 0;
            if (pause != TimeSpan.Zero)
            {
                await loop.Sleep(pause ?? Calls.Pause(failures - 1));
            }
        }

        (ballot, committed) = (null, null);
        RefuseAll($"{store.Settings.Identity.Name} does not lead the store");
    }

    /// <returns>How long to rest before the next step; null if this one has failed.</returns>
    private async Task<TimeSpan?> Step()
    {
        if (await Survey(store.View) is not { } survey)
        {
            return null;
        }

        if (survey.Reports.Count == 0)
        {
            RefuseAll("every silo is stopping");
            return Timeout.InfiniteTimeSpan;
        }

        if (survey.Expelled.Count > 0)
        {
            await Task.WhenAll(survey.Expelled.Select(silo => Ask(silo.Key, silo.Value)));
            return null;
        }

        AnswerCommitted();
        var upgrade = PlanUpgrade(survey);
        if (upgrade is not null && Hindrance(upgrade) is { } hindrance)
        {
            return await HoldUpgrade(survey, upgrade, hindrance);
        }

        var planner = survey.Table is { } table ? new Planner(survey, table, store.Settings, store.Time) : null;
        if (planner is null || !survey.HasQuorum)
        {
            return await WithoutQuorum(survey, planner, upgrade?.Mark);
        }

        if (survey.IsAfterFullStop && survey.Absent.Length > 0 && !IsGraceOver())
        {
            return await StandStill(survey, "waits up to ten seconds for the rest of its silos", survey.Absent) ? Poll : null;
        }

        if (committed is null)
        {
            return await Commit(survey, survey.Table!);
        }

        var next = planner.Repair(new Waits(store.Time.GetElapsedTime(fenced) > Sign.LifeAtMost, IsGraceOver()));
        if (next is null && upgrade is not null)
        {
            return await Upgrade(survey, planner, upgrade);
        }

        next ??= Amend(planner);
        if (next is not null)
        {
            return await Commit(survey, next);
        }

        return planner.Wait ?? Timeout.InfiniteTimeSpan;
    }

    private bool IsGraceOver() =>
        store.Time.GetElapsedTime(graceBegan ??= store.Time.GetTimestamp()) >= Grace
        || requests.Exists(request => request.Amendment is RecoverWithout { Silos.Length: > 0 });

    /// <summary>
    /// Has every live silo promise the ballot. A stopping silo counts only if the table knows that it stops in good order.
    /// </summary>
    /// <returns>Null if some silo did not.</returns>
    private async Task<Survey?> Survey(View view)
    {
        if (ballot is null)
        {
            // The clock makes a history that went on from old folders outrank the one that it has forked from.
            highestBallot = Math.Max(Math.Max(highestBallot, store.Acceptor.Promised.Number) + 1, store.Time.UnixMilliseconds());
            (ballot, committed) = (new Ballot(highestBallot, store.Id), null);
        }

        var prepare = new Prepare(ballot.Value, view, committed?.Version);
        var calls = view.Hosts.ToDictionary(host => host, host => Ask(host, prepare));
        var voters = Voters(view, latest ?? store.Acceptor.Table);
        if (await Replies<Report>(voters.Select(host => calls[host])) is not { } reports || view != store.View)
        {
            return null;
        }

        var survey = new Survey(reports, committed);
        if (!survey.HasQuorum && voters.Count < calls.Count)
        {
            // A newcomer's table may be too old to show which of the stopping silos count.
            var others = await Task.WhenAll(calls.Keys.Except(voters).Select(host => calls[host]));
            Report[] leavers = [.. others.OfType<Report>().Where(report => report.Intent != Intent.Stay)];
            if (others.OfType<Refused>().Any())
            {
                await Replies<Report>(calls.Values);
                return null;
            }

            voters.AddRange(leavers.Select(report => report.Host));
            survey = new Survey([.. reports, .. leavers], committed);
        }

        latest = survey.Table ?? latest;
        if (committed is not null && !ReferenceEquals(committed, latest))
        {
            ballot = null;
            return null;
        }

        return Voters(view, latest).TrueForAll(voters.Contains) ? survey : null;
    }

    private static List<HostId> Voters(View view, PartitionTable? table) =>
        [.. view.Active, .. view.Stopping.Where(host => table?.SeatOf(host) is { State: SeatState.Leaving })];

    private async Task<TimeSpan?> WithoutQuorum(Survey survey, Planner? planner, UpgradeMark? upgrade)
    {
        var recovery = requests.Find(request => request.Amendment is RecoverWithout);
        var givenUp = (recovery?.Amendment as RecoverWithout)?.Silos ?? [];
        var former = planner is null && survey.IsDurable ? await FormerSilos() : [];
        if (former is null)
        {
            return null;
        }

        SiloIdentity[] awaited = planner is null ? [.. former.Where(silo => !givenUp.Any(silo.IsCalled))] : survey.Absent;
        var next = planner is null ? Found(survey, awaited, upgrade) : planner.Recover(givenUp);
        if (next is not null)
        {
            recovery?.IsProposed = true;
            return await Commit(survey, next);
        }

        var reason = planner is not null ? "lacks a majority of its silos"
            : awaited.Length > 0 ? "has had silos with data, and none of them is back"
            : store.Settings.Founders == 0 ? "waits for a silo with data, as no empty one may found a cluster (Founders is 0)"
            : $"waits for a silo with data, or for {store.Settings.Founders} empty silos to found a cluster";
        if (!await StandStill(survey, reason, awaited))
        {
            return null;
        }

        requests.Remove(recovery!);
        recovery?.SetResult(new Accepted());
        RefuseAll($"the store {reason}");
        graceBegan = null;
        return requests.Count > 0 ? TimeSpan.Zero : Timeout.InfiniteTimeSpan;
    }

    private PartitionTable? Found(Survey survey, SiloIdentity[] former, UpgradeMark? upgrade)
    {
        var founders = upgrade is null ? store.Settings.Founders : 1;
        var mayFound = !survey.IsDurable || (former.Length == 0 && founders > 0 && survey.Reports.Count >= founders);
        return mayFound ? Seating.Found(survey, store.Time) with { Upgrade = upgrade } : null;
    }

    /// <returns>Null if the membership table cannot be read.</returns>
    private async Task<SiloIdentity[]?> FormerSilos()
    {
        var call = Calls.Start(store.Settings.FormerSilos);
        await call.Within(Calls.Patience(3), store.Time, store.Stopped);
        return call.IsCompletedSuccessfully ? call.Result : null;
    }

    private async Task<bool> StandStill(Survey survey, string reason, SiloIdentity[] awaited, PartitionTable? listing = null)
    {
        // A standstill is told only under a ballot that has proposed nothing, so that a late one can be told from a new one.
        if (committed is not null)
        {
            ballot = null;
            return false;
        }

        var notice =
            new Standstill(ballot!.Value, reason, awaited, (listing ?? survey.Table) is { } table ? TableFormat.Write(table) : null);
        return await Replies<Accepted>(survey.Reports.Select(report => Ask(report.Host, notice))) is not null;
    }

    /// <summary>Has every live silo accept a table. The next survey tells them that it is committed.</summary>
    private async Task<TimeSpan?> Commit(Survey survey, PartitionTable proposal)
    {
        var table = proposal with { Version = proposal.Version with { Ballot = ballot!.Value } };
        CheckChange(survey, table);
        var accept = new Accept(ballot.Value, TableFormat.Write(table), survey.Clock);
        if (await Replies<Accepted>(survey.Reports.Select(report => Ask(report.Host, accept))) is null)
        {
            // Some silos may have it, so nothing else may be proposed under this ballot.
            ballot = null;
            requests.ForEach(request => request.IsProposed = false);
            return null;
        }

        if (committed is null || committed.Seats.Any(seat => seat.Host is { } host && table.SeatOf(host) is null))
        {
            fenced = store.Time.GetTimestamp();
        }

        if (committed is not null && committed.Era != table.Era && !survey.IsAfterFullStop)
        {
            graceBegan = null;
        }

        (committed, latest) = (table, table);
        return TimeSpan.Zero;
    }

    private void CheckChange(Survey survey, PartitionTable table)
    {
        if (table.IsDurable && survey.Table is { } before && before.Version.Generation == table.Version.Generation)
        {
            var changed = before.Seats.Select(seat => seat.Id).ToHashSet();
            changed.SymmetricExceptWith(table.Seats.Select(seat => seat.Id));
            Invariant.Holds(changed.Count <= (committed is null ? 0 : 1), "a change adds or removes one seat, after a committed table");
            Invariant.Holds(survey.IsQuorumOf(before) && survey.IsQuorumOf(table), "a majority of both tables accepts a change");
        }
    }

    /// <summary>A lost message is soon sent again, and a disk that is slow but has not failed is waited for in the end.</summary>
    private Task<StoreReply?> Ask(HostId host, StoreRequest request) =>
        store.Links.Ask(host, request, failures < 4 ? Calls.Patience(failures + 1) : Journal.LongestSync * 1.2);

    /// <returns>Null unless every silo gave a reply of this kind.</returns>
    private async Task<T[]?> Replies<T>(IEnumerable<Task<StoreReply?>> calls)
    {
        var replies = await Task.WhenAll(calls);
        foreach (var refusal in replies.OfType<Refused>().Where(refusal => refusal.Promised.IsAfter(ballot ?? default)))
        {
            (highestBallot, ballot) = (Math.Max(highestBallot, refusal.Promised.Number), null);
        }

        return Array.TrueForAll(replies, reply => reply is T) ? [.. replies.Cast<T>()] : null;
    }

    /// <returns>The table that the first request which changes anything asks for.</returns>
    private PartitionTable? Amend(Planner planner)
    {
        foreach (var request in requests.ToList())
        {
            try
            {
                if (planner.Amend(request.Amendment) is { } next)
                {
                    (request.IsProposed, request.Reply) = (true, Planner.ReplyTo(request.Amendment, next));
                    return next;
                }

                request.SetResult(request.Reply);
            }
            catch (OverlayException refusal)
            {
                request.SetException(refusal);
            }

            requests.Remove(request);
        }

        return null;
    }

    private void AnswerCommitted()
    {
        var done = committed is null ? [] : requests.FindAll(request => request.IsProposed);
        requests.RemoveAll(done.Contains);
        done.ForEach(request => request.SetResult(request.Reply));
    }

    private void RefuseAll(string reason)
    {
        var refused = Leads ? requests.FindAll(request => request.Amendment is not RecoverWithout) : [.. requests];
        requests.RemoveAll(refused.Contains);
        refused.ForEach(request => request.SetException(new OverlayException(Refusal.Unavailable, reason)));
    }

    private sealed class Request(Amendment amendment) : TaskCompletionSource<StoreReply>
    {
        public Amendment Amendment => amendment;

        public bool IsProposed { get; set; }

        public StoreReply Reply { get; set; } = Planner.ReplyTo(amendment, null);
    }
}
