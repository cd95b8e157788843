using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Keeps the keys with their nodes' hosts, from beside the sequencer. The invariant: a host that holds a range has every write
/// to it that was acknowledged or read. So new copies are made before old ones are dropped, and old ones are dropped before
/// the new owner serves. It keeps nothing that a census cannot rebuild.
/// </summary>
/// <param name="copies">The same number that the hosts were given.</param>
/// <param name="brandNew">
/// Whether the overlay has never held a key. Without it, hosts that hold nothing mean that everything is lost.
/// </param>
public sealed class KeyCustody(Func<HostId, IStoreHost> hosts, TimeProvider time, bool brandNew, int copies = StoreLimits.DefaultCopies)
    : IKeyCustody
{
    /// <summary>Versions start a new block of this size with each membership view, and after a loss.</summary>
    private const long VersionBlock = 1L << 34;

    /// <summary>
    /// Hosts that had no part in a move hear of it once this many ranges have moved. Until then they cost a client a hop.
    /// </summary>
    private const int NewsBatch = 64;

    private Layout? latest;
    private Tenure? tenure;

    public async Task Census(Layout layout, IReadOnlyList<Claim> claims)
    {
        (latest, tenure) = (layout, null);
        var epoch = layout.Epoch;
        var reports = await Task.WhenAll(layout.Hosts.Select(async host => await hosts(host.Id).Adopt(layout)));
        if (brandNew && reports.All(report => report.IsBlank))
        {
            await Everywhere(layout, host => host.Install(new Shipment(epoch, [KeyRange.All], [], [], 0)));
            reports = [.. reports.Select(report => report with { Held = [KeyRange.All] })];
        }

        brandNew = false;

        // The wait comes before any copy is made: a new holder has granted nothing, so a later census could not learn of the lease from it.
        await Task.Delay(reports.Max(report => report.LeaseLeft), time);

        var placement = new Placement(layout, copies);
        var plan = new CopyPlan(placement, [.. layout.Hosts.Zip(reports, (host, report) => (host.Id, report.Held))], claims);
        await InChunks(plan.Copies, (from, to, ranges) => hosts(from).CopyTo(epoch, to, ranges));

        var version = Math.Max(
            Math.Min(epoch.Membership, StoreLimits.MaxVersion / VersionBlock / 2) * VersionBlock,
            reports.Max(report => report.Version) + (plan.AnyLost ? VersionBlock : 0));
        var owners = OwnerPage.Of(plan.Owners.Pieces(KeyRange.All));
        await Everywhere(layout, host => host.Settle(epoch, owners, version));
        await Everywhere(layout, host => host.Open(epoch, hasNodes: claims.Count > 0));
        if (ReferenceEquals(latest, layout))
        {
            tenure = new Tenure(layout, placement, plan.Owners) { HasNodes = claims.Count > 0 };
        }
    }

    public async Task HandOff(IReadOnlyList<Claim> claims)
    {
        var now = Current();
        var moves = new Dictionary<(HostId From, HostId To), List<KeyRange>>();
        foreach (var claim in claims.Where(claim => now.Placement.GroupOf(claim.Owner.Host).Length > 0).OrderBy(claim => claim.Range.Start))
        {
            var to = claim.Owner.Host;
            foreach (var (range, from) in now.Owners.Pieces(claim.Range).Where(piece => piece.Value != to))
            {
                (moves.GetValueOrDefault((from, to)) ?? (moves[(from, to)] = [])).Extend(range);
            }
        }

        await InChunks(moves, (from, to, ranges) => hosts(from).HandOver(now.Layout.Epoch, to, ranges));
        foreach (var ((_, to), ranges) in moves)
        {
            now.Owners.Set(ranges, to);
            now.News.AddRange(ranges);
        }

        if (now.News.Count >= NewsBatch)
        {
            Ownership[] news = [.. now.News.SelectMany(now.Owners.Pieces).Select(piece => new Ownership(piece.Range, piece.Value))];
            now.News.Clear();
            await Everywhere(now.Layout, host => host.Assign(now.Layout.Epoch, news));
        }

        await Announce(now, now.HasNodes || claims.Count > 0);
    }

    public Task Suspend() => Announce(Current(), hasNodes: false);

    /// <summary>Each call does a bounded piece of work, so that none runs into the transport's time-out.</summary>
    private static Task InChunks(
        Dictionary<(HostId From, HostId To), List<KeyRange>> work, Func<HostId, HostId, KeyRange[], Task<Position?>> step) =>
        Task.WhenAll(work.Select(async pair =>
        {
            foreach (var batch in pair.Value.Chunk(StoreLimits.MessageRanges))
            {
                for (var rest = batch; rest.Length > 0;)
                {
                    rest = rest.From(await step(pair.Key.From, pair.Key.To, rest));
                }
            }
        }));

    private Tenure Current() =>
        tenure ?? throw new OverlayException(Refusal.Unavailable, "the store needs a census before it can move keys");

    private async Task Announce(Tenure now, bool hasNodes)
    {
        if (now.HasNodes != hasNodes)
        {
            now.HasNodes = hasNodes;
            await Everywhere(now.Layout, host => host.Open(now.Layout.Epoch, hasNodes));
        }
    }

    private Task Everywhere(Layout layout, Func<IStoreHost, Task> call) =>
        Task.WhenAll(layout.Hosts.Select(async host => await call(hosts(host.Id))));

    /// <summary>What is known in one epoch. Work that a newer census overtook changes only its own.</summary>
    private sealed record Tenure(Layout Layout, Placement Placement, RangeMap<HostId> Owners)
    {
        public List<KeyRange> News { get; } = [];

        public bool HasNodes { get; set; }
    }
}
