namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A client's view of the cluster: which hosts live, who owns what, and when to give up on a call. Any of it may be stale.
/// </summary>
internal sealed class ClusterView(
    Func<HostId, IKeyServer> hosts, Func<Task<IReadOnlyList<HostId>>> discover, TimeProvider time, TaskScheduler scheduler)
{
    /// <summary>A whole page of owners is fetched once the redirects have cost about as much: this many, or more for a long page.</summary>
    private const int MissesPerPage = 16, RangesPerMiss = 4;

    /// <summary>A slow call is given up as soon as its host is known to be dead, and otherwise after this many looks.</summary>
    private const int Looks = 16;

    private static readonly TimeSpan Look = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Freshness = TimeSpan.FromMilliseconds(100);

    private readonly Lock gate = new();
    private readonly RangeMap<HostId?> owners = new(null);
    private readonly Dictionary<HostId, Task<bool>> fetches = [];
    private Dictionary<HostId, (Lane Reads, Lane Writes)> lanes = [];
    private HostId[] live = [];
    private Task refresh = Task.CompletedTask;
    private long? refreshed;
    private uint guesses;
    private int misses;

    public IReadOnlyList<HostId> Live => Volatile.Read(ref live);

    /// <summary>Why the latest call failed, for the message of an operation that runs out of time.</summary>
    public string? Trouble { get; set; }

    public IKeyServer this[HostId host] => hosts(host);

    /// <returns>The lane to the likely owner; null if none is known.</returns>
    public Lane? LaneTo(Position position, bool write)
    {
        lock (gate)
        {
            return LaneOf(live is [var only] ? only : owners[position], write);
        }
    }

    /// <summary>
    /// Asks every host which ranges it serves, until one names the position. No host knows the others' ranges, and asking them in turn
    /// would wait for one that has died.
    /// </summary>
    /// <returns>The lane to the owner, or else to some host that answers; null if there is none.</returns>
    public async Task<Lane?> Locate(Position position, bool write, CancellationToken cancellation)
    {
        if (Live.Count == 0)
        {
            await Refresh().WaitAsync(cancellation);
        }

        var asked = Live.Select(host => (Host: host, Page: Fetch(host, position))).ToList();
        for (var started = time.GetTimestamp(); LaneTo(position, write) is null && time.GetElapsedTime(started) < Look;)
        {
            if (asked.Select(one => one.Page).Where(page => !page.IsCompleted).ToList() is not [_, ..] pending)
            {
                break;
            }

            await Task.WhenAny(pending).Within(Look, time, cancellation);
            cancellation.ThrowIfCancellationRequested();
        }

        var ended = asked.FindAll(one => one.Page.IsCompletedSuccessfully);
        var willing = ended.Exists(one => one.Page.Result) ? ended.FindAll(one => one.Page.Result) : ended;
        lock (gate)
        {
            return LaneTo(position, write) ?? (willing.Count > 0 ? LaneOf(willing[(int)(guesses++ % willing.Count)].Host, write) : null);
        }
    }

    /// <param name="ownership">Null if the host that was asked knows only that it is not the owner.</param>
    /// <returns>Whether there is no sign that the list of live hosts is out of date.</returns>
    public bool Learn(Position position, Ownership? ownership)
    {
        lock (gate)
        {
            if (ownership is null)
            {
                var wasCached = owners[position] is not null;
                owners.Set(SortedRanges.Only(position), null);
                return wasCached;
            }

            owners.Set(ownership.Range, ownership.Host);
            var page = Math.Min(owners.Count, StoreLimits.MessageRanges);
            if (lanes.ContainsKey(ownership.Host) && ++misses >= Math.Max(MissesPerPage, page / RangesPerMiss))
            {
                misses = 0;
                _ = Fetch(ownership.Host, position);
            }

            return lanes.ContainsKey(ownership.Host);
        }
    }

    /// <summary>Asks again which hosts live, unless that was just done. It never fails.</summary>
    public Task Refresh(TimeSpan? unlessWithin = null)
    {
        lock (gate)
        {
            if (refresh.IsCompleted && (refreshed is not { } last || time.GetElapsedTime(last) >= (unlessWithin ?? Freshness)))
            {
                refresh = Task.Factory.StartNew(Discover, default, TaskCreationOptions.None, scheduler).Unwrap();
            }

            return refresh;
        }
    }

    /// <summary>Waits for a call while there is hope.</summary>
    /// <param name="host">Null if the call finds its own way.</param>
    /// <returns>Whether it succeeded.</returns>
    public async ValueTask<bool> Attend(Task call, HostId? host, CancellationToken cancellation = default)
    {
        for (var looks = 0; looks < Looks && !call.IsCompleted && (looks == 0 || host is not { } id || Live.Contains(id)); looks++)
        {
            await call.Within(Look, time, cancellation);
            if (call.IsCompletedSuccessfully)
            {
                return true;
            }

            cancellation.ThrowIfCancellationRequested();
            _ = Refresh();
        }

        if (!call.IsCompletedSuccessfully)
        {
            Trouble = call.Exception?.InnerException?.Message.Split('\n')[0] ?? "a host did not answer";
            _ = Refresh();
            return false;
        }

        return true;
    }

    /// <summary>Puts one question to every live host.</summary>
    /// <returns>The answers that came, and who was asked.</returns>
    public async Task<(T[] Answers, IReadOnlyList<HostId> Asked)> AskAll<T>(Func<IKeyServer, Task<T>> ask, CancellationToken cancellation)
    {
        var asked = Live;
        var calls = asked.Select(host => Calls.Start(() => ask(hosts(host)))).ToList();
        var answered = await Task.WhenAll(calls.Select(async (call, index) => await Attend(call, asked[index], cancellation)));
        return ([.. calls.Where((_, index) => answered[index]).Select(call => call.Result)], asked);
    }

    /// <summary>Starts work behind all that is ready to run.</summary>
    public void Detach(Action work) => Task.Factory.StartNew(work, default, TaskCreationOptions.PreferFairness, scheduler);

    private async Task Discover()
    {
        var call = Calls.Start(discover);
        await call.Within(Look * 4, time);
        lock (gate)
        {
            refreshed = time.GetTimestamp();
            if (call.IsCompletedSuccessfully)
            {
                live = [.. call.Result.Distinct()];
                lanes = live.ToDictionary(
                    host => host, host => lanes.TryGetValue(host, out var pair) ? pair : (new(host, this), new(host, this)));
            }
            else
            {
                Trouble = call.Exception?.InnerException?.Message.Split('\n')[0] ?? "the cluster did not say which hosts it has";
            }
        }
    }

    private Lane? LaneOf(HostId? host, bool write) =>
        host is { } id && lanes.TryGetValue(id, out var pair) ? (write ? pair.Writes : pair.Reads) : null;

    /// <summary>Callers share the page that is on its way from a host, so a slow host is not asked again and again.</summary>
    /// <returns>Whether the host answered.</returns>
    private Task<bool> Fetch(HostId host, Position from)
    {
        lock (gate)
        {
            return fetches.TryGetValue(host, out var fetch)
                ? fetch
                : fetches[host] = Task.Factory.StartNew(() => FetchOwners(host, from), default, TaskCreationOptions.None, scheduler)
                    .Unwrap();
        }
    }

    private async Task<bool> FetchOwners(HostId host, Position from)
    {
        var call = Calls.Start(() => hosts(host).Owners(from));
        var answered = await Attend(call, host);
        lock (gate)
        {
            fetches.Remove(host);
            foreach (var (range, owner) in answered ? call.Result.Pieces() : [])
            {
                owners.Set(owner == default ? [.. owners.Where(range, host)] : (KeyRange[])[range], owner == default ? null : owner);
            }
        }

        return answered;
    }
}
