namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A silo's links to the others. One lasts for as long as its silo is in the membership or has a seat, and its lease runs.
/// </summary>
internal sealed class Links(KeyStore store, Func<HostId, IStorePeer> peers)
{
    private readonly Dictionary<HostId, Link> links = [];
    private readonly long started = store.Time.GetTimestamp();

    /// <summary>A copy, since a link that sends may lead to another being made.</summary>
    private Link[] all = [];

    /// <summary>Whether an earlier process on this folder may have granted leases, which this one must honour unseen.</summary>
    public bool MayHaveGranted { get; set; }

    public Link this[HostId host]
    {
        get
        {
            if (!links.TryGetValue(host, out var link))
            {
                links[host] = link = new Link(store, host);
                all = [.. links.Values];
            }

            return link;
        }
    }

    public IStorePeer PeerOf(HostId host) => host == store.Id ? store : peers(host);

    public void Flush()
    {
        foreach (var link in all)
        {
            link.Flush();
        }
    }

    /// <summary>How long a silo that has lost its seat may still read under a lease from this one.</summary>
    public TimeSpan LeaseLeft()
    {
        var grants = all.Where(link => store.Acceptor.Table?.SeatOf(link.Host) is null).Select(link => link.Granted);
        return grants.Append(MayHaveGranted ? started : null).Max(LeftOf);
    }

    public void Prune()
    {
        var ended = Array.FindAll(all, link =>
            !store.View.Has(link.Host) && store.Acceptor.Committed?.SeatOf(link.Host) is null
            && store.Acceptor.Table?.SeatOf(link.Host) is null);
        foreach (var link in ended)
        {
            if (!link.Ended.IsCancellationRequested)
            {
                link.Dispose();
            }

            if (LeftOf(link.Granted) == TimeSpan.Zero)
            {
                links.Remove(link.Host);
            }
        }

        all = [.. links.Values];
    }

    /// <summary>Sends a request once. It gives up when the membership changes, since the sender must then think again.</summary>
    /// <returns>Null if no answer came in time.</returns>
    public async Task<StoreReply?> Ask(HostId host, StoreRequest request, TimeSpan? patience = null)
    {
        var call = await Call(host, request, patience ?? Calls.Patience(2));
        return call.IsCompletedSuccessfully && !store.IsStopped ? call.Result : null;
    }

    /// <returns>The call, which may have failed or may still be under way.</returns>
    public async Task<Task<StoreReply>> Call(HostId host, StoreRequest request, TimeSpan patience)
    {
        var viewEnded = store.ViewEnded;
        await store.NextTurn();
        var call = Calls.Start(() => PeerOf(host).Handle(store.Id, request));
        await call.Within(patience, store.Time, viewEnded);
        return call;
    }

    private TimeSpan LeftOf(long? granted) =>
        granted is { } since && StoreLimits.Grant - store.Time.GetElapsedTime(since) is var left && left > TimeSpan.Zero ? left : default;
}
