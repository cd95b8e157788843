namespace OrleansOverlay.Protocols.Store;

/// <summary>What a survey has found out about a range that is not served here. From <see cref="Lost"/> on, nobody serves it.</summary>
internal enum Finding
{
    /// <summary>There is nothing to find out.</summary>
    None,

    /// <summary>It is being looked into.</summary>
    Open,

    /// <summary>It is served elsewhere, and on its way here.</summary>
    Coming,

    /// <summary>It stays where it is, because some host has no room for the move.</summary>
    Deferred,
    Lost,

    /// <summary>No live host counts, and a disk that may have its latest writes is away.</summary>
    Waiting,

    /// <summary>It waits, and no live host has even a dormant copy.</summary>
    Vacant,
}

/// <summary>What an operator allows one pass of the survey to do.</summary>
/// <param name="AcceptsLoss">Whether to start ranges of which no host has anything afresh.</param>
/// <param name="Without">The silos to go on without.</param>
/// <param name="IsNew">Whether the overlay is being founded.</param>
internal sealed record Permission(bool AcceptsLoss, string[] Without, bool IsNew = false);

/// <summary>
/// Asks every live host about the ranges that this one should serve and does not, or keeps dormant. That tells their primaries where
/// to move them, with no table of owners, and finds the ranges that have no counted copy left.
/// </summary>
/// <remarks>
/// Answers come at different times, and a copy could slip between them. So it takes two collections to find that no host counts:
/// the second also reports what was released since the first. A host that is going to lead such a range reserves it before both,
/// and a reservation is reported like a copy. Of two that try at once, at least one therefore sees the other.
/// </remarks>
internal sealed class Surveyor(KeyStore store)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    /// <summary>News that comes together is looked into together.</summary>
    private static readonly TimeSpan Gather = TimeSpan.FromMilliseconds(20);

    /// <summary>Ranges that are on their way are asked about again after this long for each page, or asking would hold them up.</summary>
    private static readonly TimeSpan RepeatPerPage = TimeSpan.FromSeconds(1);

    private readonly RangeMap<bool> wanted = new(false);
    private readonly BackgroundLoop loop = new(store);
    private readonly List<(Permission Permission, TaskCompletionSource<bool> Done)> requests = [];
    private KeyRange[] reserved = [];
    private int news;
    private long lastFullPass;

    public RangeMap<Finding> Findings { get; } = new(Finding.None);

    /// <summary>The names of the silos that the waiting ranges need.</summary>
    public string[] WaitingFor { get; private set; } = [];

    /// <summary>
    /// Under churn the claims wait for the next pass, and passes grow rarer. Each hand-over makes callers wait, however little it moves.
    /// </summary>
    public void Want(KeyRange[] ranges, bool isWanted)
    {
        wanted.Set(ranges, isWanted);
        if (isWanted)
        {
            store.Mover.Claim(ranges, null);
            if (ranges.SelectMany(range => store.Primaries.Serving.Where(range, null)).ToArray() is [_, ..] away)
            {
                Findings.Set(away, Finding.Open);
                loop.Start(Run);
            }
        }
    }

    /// <summary>Another host has fenced this one.</summary>
    public void Departed(KeyRange[] ranges) => LookInto([.. ranges.SelectMany(range => wanted.Where(range, true))]);

    public void Arrived(KeyRange[] ranges) => Findings.Set(ranges, Finding.None);

    public void LookInto(KeyRange[] ranges)
    {
        if (ranges.Length > 0)
        {
            Findings.Set(ranges, Finding.Open);
            loop.Wake(Run);
        }
    }

    /// <summary>
    /// The hosts have changed, so what was found may no longer hold. With no node to want a range, the first host watches all.
    /// </summary>
    public void Reconsider()
    {
        news++;
        LookInto(!store.HasNodes && store.Hosts.Live.FirstOrDefault() == store.Id ? [KeyRange.All] : Unresolved());
    }

    /// <summary>Ends after a pass that began later than this call.</summary>
    /// <returns>Whether that pass left every range that it looked into with a counted copy.</returns>
    public Task<bool> Permit(Permission permission)
    {
        requests.Add((permission, new TaskCompletionSource<bool>()));
        var done = requests[^1].Done.Task;
        loop.Wake(Run);
        return done.WaitAsync(store.Stopped);
    }

    public SurveyPage Answer(HostId asker, Survey survey)
    {
        var pieces = survey.Ranges.SelectMany(store.Copies.Map.Pieces).Take(2 * StoreLimits.MessageRanges).ToList();
        var end = pieces[^1].Range.End == survey.Ranges[^1].End ? null : pieces[^1].Range.End;
        var (holdings, led) = (new List<Holding>(), new RangeMap<bool>(false));
        var defers = store.Primaries.All.Where(primary => store.Mover.Defers(primary, asker)).ToList();
        foreach (var (range, copy) in pieces.Where(piece => piece.Value is { Role: not Role.Learner }))
        {
            led.Set(copy!.IsLedBy(store.Id) ? [range] : [], true);
            holdings.AddRange(store.Primaries.Serving.Pieces(range).Select(part => new Holding(
                part.Range,
                part.Value is { } primary ? (defers.Contains(primary) ? HoldingKind.Deferred : HoldingKind.Serving) : KindOf(copy),
                copy.Committed)));
        }

        if (asker != store.Id)
        {
            holdings.AddRange(reserved.Select(range => new Holding(range, HoldingKind.Counted, null)));
            KeyRange[] claimed =
                [.. survey.Claimed.SelectMany(range => led.Where(range, true)).SelectMany(range => wanted.Where(range, false))];
            store.Mover.Claim(claimed, asker);
        }

        var released = survey.Since is { } since ? store.Copies.ReleasedSince(since) ?? survey.Ranges : [];
        holdings.AddRange(released.Select(range => new Holding(range, HoldingKind.Counted, null)));
        return new SurveyPage(
            store.Hosts.Self, store.Hosts.Live, [.. holdings], end, store.Copies.Releases, store.Hosts.Absent, store.Replica.Version,
            store.Copies.Clock);

        static HoldingKind KindOf(Copy copy) =>
            copy.Role == Role.Counted ? HoldingKind.Counted : copy.IsDamaged ? HoldingKind.Damaged : HoldingKind.Dormant;
    }

    private static bool HasCopy((KeyRange Range, Finding Value) piece) => piece.Value is Finding.None or Finding.Coming or Finding.Deferred;

    private KeyRange[] Unresolved(Finding but = Finding.None) =>
        Findings.Pieces(KeyRange.All).Where(piece => piece.Value != Finding.None && piece.Value != but).Select(piece => piece.Range)
            .Joined();

    private async Task Run()
    {
        for (var passes = 0; (requests.Count > 0 || !Findings.IsUniformly(Finding.None)) && await store.Sleep(Gather); passes++)
        {
            var asked = requests.ToList();
            requests.Clear();
            var permission = new Permission(
                asked.Exists(request => request.Permission.AcceptsLoss), [.. asked.SelectMany(request => request.Permission.Without)],
                asked.TrueForAll(request => request.Permission.IsNew));
            store.Hosts.GiveUp(permission.Without);
            var waitingFor = new SortedSet<string>(StringComparer.Ordinal);
            var isWhole = await LookAtAll(Due(isAsked: asked.Count > 0), permission, waitingFor);
            WaitingFor = isWhole ? [.. waitingFor] : WaitingFor;
            asked.ForEach(request => request.Done.SetResult(isWhole && Findings.Pieces(KeyRange.All).All(HasCopy)));

            // Hosts that have seen each other's reservations must not try again in step.
            var jitter = TimeSpan.FromMilliseconds(10 * Array.IndexOf(store.Hosts.Live, store.Id) % 100);
            await loop.Sleep(Findings.IsUniformly(Finding.None) ? TimeSpan.Zero : Calls.Pause(passes + 2) + jitter.Duration());
        }
    }

    /// <summary>A claim on a range that is on its way may have been lost with a change of primary, so it is repeated in the end.</summary>
    private KeyRange[] Due(bool isAsked)
    {
        // Every other piece lies between two ranges.
        var pages = Findings.Count / (2 * StoreLimits.MessageRanges);
        if (!isAsked && store.Time.GetElapsedTime(lastFullPass) < pages * RepeatPerPage)
        {
            return Unresolved(but: Finding.Coming);
        }

        lastFullPass = store.Time.GetTimestamp();
        return Unresolved();
    }

    /// <returns>Whether every host answered for all of them.</returns>
    private async Task<bool> LookAtAll(KeyRange[] ranges, Permission permission, SortedSet<string> waitingFor)
    {
        foreach (var page in ranges.Chunk(StoreLimits.MessageRanges))
        {
            for (var rest = page; rest.Length > 0;)
            {
                if (await Look(rest, permission, waitingFor) is not { } done)
                {
                    return false;
                }

                rest = rest.From(done.End);
            }
        }

        return true;
    }

    /// <returns>The last range that it dealt with; null if some host did not answer.</returns>
    private async Task<KeyRange?> Look(KeyRange[] ranges, Permission permission, SortedSet<string> waitingFor)
    {
        var newsBefore = news;
        var first = await Collect(ranges, null, permission);
        var last = first;
        if (first is not null && first.States.Exists(found => !found.IsLive))
        {
            reserved = first.States.Where(found => IsMine(found, permission)).Select(found => found.Range).Joined();
            first = reserved.Length > 0 ? await Collect(first.Ranges, null, permission) : first;
            last = first is null ? null : await Collect(first.Ranges, first, permission);
        }

        var mine = new RangeMap<bool>(false);
        mine.Set(reserved, true);
        reserved = [];
        if (last is null || news != newsBefore)
        {
            return null;
        }

        // The ranges count here from this turn on, so no other host sees a gap after the reservation.
        var takings = last.States.Where(found => IsMine(found, permission))
            .SelectMany(found => mine.Where(found.Range, true), (found, range) => found with { Range = range }).ToList();
        last.States.ForEach(found => Note(found, waitingFor));
        await Revival.Begin(store, takings, permission.IsNew);
        return last.Ranges[^1];
    }

    private bool IsMine(RangeState found, Permission permission) =>
        !found.IsLive && (found.Restart is { } restart ? restart.Hosts[0] == store.Id : permission.AcceptsLoss && found.CanStartAfresh);

    private void Note(RangeState found, SortedSet<string> waitingFor)
    {
        waitingFor.UnionWith(found.WaitingFor);
        var dormant = store.Copies.Within([found.Range]).Where(piece => piece.Copy.Role == Role.Dormant).ToList();
        foreach (var (range, copy) in dormant)
        {
            if (found.Served?.Rank.CompareTo(copy.Committed!.Rank) > 0)
            {
                store.Learners.Retire([range]);
            }
            else if (found.Counted?.Generation < copy.Generation)
            {
                store.Watch(store.Hosts.TellAll(store.Hosts.Live, new Supersede([range], copy.Generation)));
            }
        }

        if (!found.IsLive)
        {
            Findings.Set(found.Range, found switch
            {
                { Restart: not null } => Finding.Open,
                { WaitingFor: [] } => Finding.Lost,
                { CanStartAfresh: true } => Finding.Vacant,
                _ => Finding.Waiting,
            });
            return;
        }

        // It is reserved, or was on the move. The next pass will tell.
        if (found.Counted is null)
        {
            Findings.Set(found.Range, Finding.Open);
            return;
        }

        var away = wanted.Where(found.Range, true).SelectMany(range => store.Primaries.Serving.Where(range, null));
        Findings.Set(found.Range, Finding.None);
        Findings.Set(store.Hosts.IsDraining ? [] : away, found.IsDeferred ? Finding.Deferred : Finding.Coming);
        Findings.Set(store.Copies.Where([found.Range], copy => copy.Role == Role.Dormant), Finding.Open);
    }

    private async Task<SurveyResult?> Collect(KeyRange[] ranges, SurveyResult? earlier, Permission permission)
    {
        var live = store.Hosts.Live;
        KeyRange[] claimed = [.. ranges.SelectMany(range => wanted.Where(range, true)).Take(StoreLimits.MessageRanges)];
        var replies = await Task.WhenAll(live.Select(host => store.Hosts.AskOnce(
            host, new Survey(ranges, claimed, earlier?.Pages.FirstOrDefault(page => page.Holder.Host == host)?.Releases), Patience)));
        SurveyPage[] pages = [.. replies.OfType<SurveyPage>().Where(page => page.Live.SequenceEqual(live))];
        if (pages.Length < live.Length || live.Length == 0)
        {
            return null;
        }

        store.Replica.Witness(pages.Max(page => page.Version));
        store.Copies.Witness(pages.Max(page => page.Clock));
        return new SurveyResult(ranges.Before(pages.Min(page => page.End)), pages, permission.Without);
    }
}
