namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A client's view of the cluster: which hosts live, who owns what, and when to give up on a call. Any of it may be stale.
/// </summary>
internal sealed class Switchboard(
    Func<HostId, IKeyServer> hosts, Func<Task<IReadOnlyList<HostId>>> discover, TimeProvider time, TaskScheduler scheduler)
{
    /// <summary>After this many redirects, one fetches a whole page of owners.</summary>
    private const int MissesPerPage = 16;

    /// <summary>A slow call is given up as soon as its host is known to be dead, and otherwise after this many looks.</summary>
    private const int Looks = 16;

    private static readonly TimeSpan Look = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Freshness = TimeSpan.FromMilliseconds(100);

    private readonly Lock gate = new();
    private readonly RangeMap<HostId?> owners = new(null);
    private Dictionary<HostId, (Lane Reads, Lane Writes)> lanes = [];
    private HostId[] live = [];
    private Task refresh = Task.CompletedTask;
    private long? refreshed;
    private uint guesses;
    private int misses;
    private bool fetching;

    public IReadOnlyList<HostId> Live => Volatile.Read(ref live);

    /// <summary>Why the latest call failed, for the message of an operation that runs out of time.</summary>
    public string? Trouble { get; private set; }

    public IKeyServer this[HostId host] => hosts(host);

    /// <returns>The lane to the likely owner, or to any host; null if none is known.</returns>
    public Lane? LaneTo(Position position, bool write)
    {
        lock (gate)
        {
            if (live.Length == 0)
            {
                return null;
            }

            var pair = owners[position] is { } owner && lanes.TryGetValue(owner, out var known)
                ? known
                : lanes[live[guesses++ % live.Length]];
            return write ? pair.Writes : pair.Reads;
        }
    }

    /// <returns>Whether the owner is known to be alive.</returns>
    public bool Learn(Position position, Ownership ownership)
    {
        bool fetch;
        lock (gate)
        {
            var guessed = owners[position] is not { } cached || !lanes.ContainsKey(cached);
            owners.Set(ownership.Range, ownership.Host);
            if (!lanes.ContainsKey(ownership.Host))
            {
                return false;
            }

            fetch = (guessed | (++misses % MissesPerPage == 0)) && !fetching;
            fetching |= fetch;
        }

        if (fetch)
        {
            Detach(() => FetchOwners(ownership.Host, position));
        }

        return true;
    }

    /// <summary>Asks again which hosts live, unless that was just done. It never fails.</summary>
    public Task Refresh()
    {
        lock (gate)
        {
            if (refresh.IsCompleted && (refreshed is not { } last || time.GetElapsedTime(last) >= Freshness))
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
    public void Detach(Func<Task> work) => Task.Factory.StartNew(work, default, TaskCreationOptions.PreferFairness, scheduler);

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

    private async Task FetchOwners(HostId host, Position from)
    {
        var call = Calls.Start(() => hosts(host).Owners(from));
        var answered = await Attend(call, host);
        lock (gate)
        {
            fetching = false;
            foreach (var (range, owner) in answered ? call.Result.Pieces() : [])
            {
                owners.Set(range, owner);
            }
        }
    }
}
