namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A client's view of the cluster: which hosts live, who serves what, and when to give up on a call. Any of it may be stale.
/// </summary>
internal sealed class ClusterView(
    Func<HostId, IKeyServer> hosts, Func<Task<IReadOnlyList<HostId>>> discover, TimeProvider time, TaskScheduler scheduler)
{
    /// <summary>A slow call is given up as soon as its host is known to be dead, and otherwise after this many looks.</summary>
    private const int Looks = 16;

    private static readonly TimeSpan Look = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Freshness = TimeSpan.FromMilliseconds(100);

    private readonly Lock gate = new();
    private readonly Dictionary<HostId, Task> fetches = [];
    private Routes? routes;
    private HostId? lastToAnswer;
    private Dictionary<HostId, Lane[]> lanes = [];
    private HostId[] live = [];
    private Task refresh = Task.CompletedTask;
    private long? refreshed;
    private long? doubted;
    private uint doubts;

    public IReadOnlyList<HostId> Live => Volatile.Read(ref live);

    /// <summary>Why the latest call failed, for the message of an operation that runs out of time.</summary>
    public string? Trouble { get; set; }

    /// <summary>Whether a host has said that the space no longer exists.</summary>
    public bool IsDropped { get; private set; }

    public IKeyServer this[HostId host] => hosts(host);

    /// <param name="hash">That of the key.</param>
    /// <returns>The lane to the likely primary; null if none is known.</returns>
    public Lane? LaneTo(ulong hash, LaneKind kind)
    {
        lock (gate)
        {
            var primaries = live.Length == 1 ? live : routes?.Primaries;
            return LaneOf(primaries is [_, ..] ? primaries[new Partitioning(primaries.Length).Of(hash)] : null, kind);
        }
    }

    /// <summary>With no table it asks every host, since asking them in turn would wait for one that has died.</summary>
    /// <returns>The lane to the primary, or else to some host that can say why there is none; null if none answers.</returns>
    public async Task<Lane?> Locate(ulong hash, LaneKind kind, CancellationToken cancellation)
    {
        if (Live.Count == 0)
        {
            await Refresh().WaitAsync(cancellation);
        }

        if (Informant(kind) is null && Live is [_, ..] hosts)
        {
            await Task.WhenAny(hosts.Select(Fetch)).Within(Look, time, cancellation);
            cancellation.ThrowIfCancellationRequested();
        }

        if (LaneTo(hash, kind) is { } lane)
        {
            return lane;
        }

        Doubt();
        return Informant(kind);
    }

    /// <summary>
    /// Callers share the table that is on its way from a host, so a slow host is not asked again and again. It never fails.
    /// </summary>
    public Task Fetch(HostId host)
    {
        lock (gate)
        {
            return fetches.TryGetValue(host, out var fetch)
                ? fetch
                : fetches[host] = Task.Factory.StartNew(() => FetchRoutes(host), default, TaskCreationOptions.None, scheduler).Unwrap();
        }
    }

    /// <summary>The client has gone on to another space.</summary>
    public void Forget()
    {
        lock (gate)
        {
            (routes, lastToAnswer, IsDropped) = (null, null, false);
        }
    }

    /// <summary>
    /// A host that stays busy may have been replaced without knowing it, so the hosts are asked for their tables in turn.
    /// </summary>
    public void Doubt()
    {
        lock (gate)
        {
            if (doubted is { } last && time.GetElapsedTime(last) < Freshness)
            {
                return;
            }

            doubted = time.GetTimestamp();
        }

        _ = Refresh();
        if (Live is [_, ..] asked)
        {
            _ = Fetch(asked[(int)(Interlocked.Increment(ref doubts) % asked.Count)]);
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
            IsDropped |= call.Exception?.InnerException is OverlayException { Refusal: Refusal.NotFound };
            Trouble = call.Exception?.InnerException?.Message.Split('\n')[0] ?? "a host did not answer";
            _ = Refresh();
            return false;
        }

        return true;
    }

    /// <summary>Puts one question to every live host.</summary>
    /// <returns>The answers that came, and who was asked.</returns>
    public async Task<(T[] Answers, IReadOnlyList<HostId> Asked)> AskAll<T>(
        Func<IKeyServer, Task<T>> ask, CancellationToken cancellation, TimeSpan? patience = null)
    {
        var asked = Live;
        var calls =
            asked.Select(host => Calls.Start(() => ask(hosts(host))).WaitAsync(patience ?? Timeout.InfiniteTimeSpan, time)).ToList();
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
                    host => host,
                    host => lanes.GetValueOrDefault(host) ?? Array.ConvertAll(Enum.GetValues<LaneKind>(), _ => new Lane(host, this)));
            }
            else
            {
                Trouble = call.Exception?.InnerException?.Message.Split('\n')[0] ?? "the cluster did not say which hosts it has";
            }
        }
    }

    private Lane? Informant(LaneKind kind)
    {
        lock (gate)
        {
            return LaneOf(lastToAnswer, kind);
        }
    }

    private Lane? LaneOf(HostId? host, LaneKind kind) =>
        host is { } id && lanes.TryGetValue(id, out var ofHost) ? ofHost[(int)kind] : null;

    private async Task FetchRoutes(HostId host)
    {
        var call = Calls.Start(() => hosts(host).Routes());
        var answered = await Attend(call, host);
        lock (gate)
        {
            fetches.Remove(host);
            if (answered && (routes is null || !routes.Table.IsAfter(call.Result.Table) || !live.Contains(lastToAnswer ?? host)))
            {
                (routes, lastToAnswer) = (call.Result, host);
            }
        }
    }
}
