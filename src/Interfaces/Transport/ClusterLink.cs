using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using Orleans.Messaging;

namespace OrleansOverlay.Interfaces;

/// <summary>Keeps a map of the silos, and reaches each by the shortest way that is known to work.</summary>
/// <param name="self">The silo that this runs in; null in an outside client.</param>
/// <param name="gateways">An outside client's gateways; null inside a silo.</param>
internal sealed class ClusterLink(IGrainFactory grains, SiloAddress? self, IGatewayListProvider? gateways, ConnectionResets resets)
    : IStoreAccess
{
    /// <summary>How often a client's list of gateways is read again.</summary>
    public static readonly TimeSpan GatewayRefresh = TimeSpan.FromSeconds(1);

    /// <summary>How long one silo may take over a map before the next is asked too.</summary>
    private static readonly TimeSpan Hedge = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan LongestMap = TimeSpan.FromSeconds(8);

    private readonly ConcurrentDictionary<HostId, Route> routes = new();
    private readonly Lock gate = new();
    private Task<ClusterMap>? refreshing;
    private long refreshBegan;
    private SiloAddress? lastToAnswer;

    public ConnectionResets Resets => resets;

    public Lookout Lookout => LazyInitializer.EnsureInitialized(ref field, () => new Lookout(this));

    /// <summary>A silo has a way of its own, which also reaches the silos that are stopping.</summary>
    public IStoreAccess Stores { get => field ?? this; init; }

    TimeSpan? IStoreAccess.Deadline => Known?.StoreDeadline;

    MemoryBudget? IStoreAccess.Budget => null;

    public ClusterMap? Known { get; private set; }

    /// <summary>How long a call keeps trying after its first failure. It follows how long this cluster takes to see a death.</summary>
    public TimeSpan Patience => 2 * Known?.StoreDeadline is { } longer && longer > Retries.Patience ? longer : Retries.Patience;

    /// <summary>A map in which no silo hosts nodes is not relied on, as no failed call would ever have it read again.</summary>
    public ValueTask<ClusterMap> Map() => Known is { NodeHosts: not [] } map ? new(map) : new(Refresh());

    /// <summary>Callers at the same time share one answer.</summary>
    public Task<ClusterMap> Refresh()
    {
        lock (gate)
        {
            if (refreshing is not { IsCompleted: false })
            {
                (refreshing, refreshBegan) = (Task.Run(() => Fetch(fresh: false)), Stopwatch.GetTimestamp());
            }

            return refreshing;
        }
    }

    /// <summary>For calls that are only waiting. Ten thousand watchers would otherwise keep one refresh after another under way.</summary>
    public Task<ClusterMap> RefreshUnlessWithin(TimeSpan age)
    {
        lock (gate)
        {
            return refreshing is not null && Stopwatch.GetElapsedTime(refreshBegan) < age ? refreshing : Refresh();
        }
    }

    public async Task<ClusterMap> Fetch(bool fresh)
    {
        var listed = await Listed();
        var known = Known?.Silos.Select(silo => gateways is null ? silo.Address : GatewayOf(silo)).OfType<SiloAddress>() ?? [];
        var candidates = (gateways is null ? known.Append(self!) : known.Intersect(listed).Concat(listed.Count > 0 ? listed : known))
            .Distinct();
        var map = await FirstAnswer(new Queue<SiloAddress>(candidates.OrderByDescending(silo => silo.Equals(lastToAnswer))), fresh);

        // Orleans starts with the gateways that were listed then, and learns of others on its own timer.
        HashSet<SiloAddress> usableNow = Known is null ? listed : [];
        Adopt(map);
        if (gateways is not null && routes.Values.Any(route => route.Direct is null))
        {
            Shorten(await Listed(), usableNow);
        }

        return Known!;
    }

    public ISiloGate GateOf(HostId silo) => ServicesOf(silo).Gate;

    public SiloServices ServicesOf(HostId silo) =>
        FindServices(silo) ?? throw new OverlayException(Refusal.Unavailable, "a silo has left the cluster");

    /// <returns>Null if the silo has left the map.</returns>
    public SiloServices? FindServices(HostId silo) => routes.GetValueOrDefault(silo)?.Best;

    IStoreService IStoreAccess.ServiceOn(HostId host) => ServicesOf(host).Store;

    async Task<IReadOnlyList<HostId>> IStoreAccess.Hosts() => Array.ConvertAll((await Refresh()).Silos, silo => silo.Id);

    async Task<SpaceInfo> IStoreAccess.FindOrCreate(SpaceInfo wanted, CancellationToken cancellation)
    {
        try
        {
            if (await this.FindSpace(wanted.Name, cancellation) is { } found)
            {
                return found;
            }

            await this.Amend(new CreateSpace(wanted), cancellation);
            return wanted;
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Duplicate)
        {
            return await this.FindSpace(wanted.Name, cancellation)
                ?? throw new OverlayException(Refusal.Unavailable, $"'{wanted.Name}' is not set up yet; try again");
        }
    }

    // After a full stop the silos are all new, and a new membership table counts its versions from the start.
    private bool IsCurrent(ClusterMap map) =>
        Known is not { } known || map.Version >= known.Version || !map.Silos.Any(silo => known.Find(silo.Id) is not null);

    private void Adopt(ClusterMap map)
    {
        lock (gate)
        {
            var newest = IsCurrent(map) ? map : Known!;
            Array.ForEach(newest.Silos, silo => routes.TryAdd(silo.Id, new Route(new SiloServices(grains, silo.Address))));
            Known = newest;
            foreach (var gone in routes.Keys.Where(id => newest.Find(id) is null))
            {
                routes.TryRemove(gone, out _);
            }
        }
    }

    private void Shorten(HashSet<SiloAddress> listed, HashSet<SiloAddress> usableNow)
    {
        lock (gate)
        {
            var later = Stopwatch.GetTimestamp() + (long)(3 * GatewayRefresh.TotalSeconds * Stopwatch.Frequency);
            foreach (var silo in Known!.Silos)
            {
                if (routes[silo.Id] is { Direct: null } route && GatewayOf(silo) is { } gateway && listed.Contains(gateway))
                {
                    routes[silo.Id] =
                        route with { Direct = new SiloServices(grains, gateway), DirectFrom = usableNow.Contains(gateway) ? 0 : later };
                }
            }
        }
    }

    // The membership table may be down while the silos are up.
    private async Task<HashSet<SiloAddress>> Listed()
    {
        var call = gateways?.GetGateways() ?? Task.FromResult<IList<Uri>>([]);
        await ((Task)call.WaitAsync(Known is null ? LongestMap : Hedge)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return call.IsCompletedSuccessfully ? [.. call.Result.Select(uri => uri.ToGatewayAddress()!)] : [];
    }

    private static SiloAddress? GatewayOf(SiloCard silo) =>
        silo.Gateway is { } gateway ? SiloAddress.New(IPEndPoint.Parse(gateway), 0) : null;

    private async Task<ClusterMap> FirstAnswer(Queue<SiloAddress> candidates, bool fresh)
    {
        var deadline = Task.Delay(LongestMap);
        Dictionary<Task, SiloAddress> asked = [];
        OverlayException? failure = null;
        while (!deadline.IsCompleted && (candidates.Count > 0 || asked.Count > 0))
        {
            if (candidates.TryDequeue(out var next))
            {
                asked[ProtocolVersion.Stating(() => grains.GateOn(next).Map(fresh))] = next;
            }

            var first = await Task.WhenAny([.. asked.Keys, candidates.Count > 0 ? Task.Delay(Hedge) : deadline]);
            if (asked.Remove(first, out var silo))
            {
                // A silo that wakes after its eviction still has the map from before.
                if (first is Task<ClusterMap> { IsCompletedSuccessfully: true, Result: { Silos.Length: > 0 } map }
                    && IsCurrent(map))
                {
                    lastToAnswer = silo;
                    return map;
                }

                // A silo without the overlay fails with an error of Orleans, which says less than another's refusal.
                failure = first.Exception?.InnerException as OverlayException ?? failure;
            }
        }

        throw failure ?? new OverlayException(Refusal.Unavailable, "no silo of the cluster answers");
    }

    private sealed record Route(SiloServices Relayed, SiloServices? Direct = null, long DirectFrom = 0)
    {
        public SiloServices Best =>
            Direct is not null && (DirectFrom == 0 || Stopwatch.GetTimestamp() > DirectFrom) ? Direct : Relayed;
    }
}

/// <summary>A silo's services at one of its addresses.</summary>
internal sealed class SiloServices(IGrainFactory grains, SiloAddress address)
{
    public ISiloGate Gate { get; } = grains.GateOn(address);

    public IOverlayGate Overlays { get; } = grains.OverlayGateOn(address);

    public IStoreService Store { get; } = grains.StoreServiceOn(address);
}
