namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The sequencer's reach into a cluster's hosts. Every wait ends as soon as its epoch is given up.</summary>
internal sealed class HostedNetwork(Func<HostId, IOverlayHost> hosts, IKeyCustody? custody, Func<Totals> totals) : INetwork
{
    private readonly HashSet<HostId> changed = [];
    private Layout layout = new(default, [], default);
    private CancellationToken abandoned;
    private bool emptied;
    private bool inCensus;

    public IReadOnlyList<HostId> Hosts { get; private set; } = [];

    public NodeId Supervisor => NodeId.SupervisorOn(layout.Sequencer);

    private Epoch Epoch => layout.Epoch;

    private IEnumerable<HostId> Everyone => layout.Hosts.Select(host => host.Id);

    /// <summary>Fences every host into a new epoch. Its first step must be a census.</summary>
    public async Task Enter(Layout next, CancellationToken abandonment)
    {
        (layout, abandoned, inCensus) = (next, abandonment, true);
        Hosts = [.. next.Hosts.Where(host => !host.Draining).Select(host => host.Id)];
        changed.Clear();
        await Each(Everyone, host => hosts(host).Adopt(next));
    }

    public async ValueTask Spawn(IReadOnlyList<Identity> nodes) =>
        await Changing(nodes, node => node.Id.Host, (host, share) => host.Spawn(Epoch, share));

    public async ValueTask Remove(IReadOnlyList<NodeId> nodes) =>
        await Changing(nodes, id => id.Host, (host, share) => host.Remove(Epoch, share));

    public async ValueTask<IReadOnlyList<IReadOnlyList<NodeId>>> NeighborsOf(IReadOnlyList<NodeId> nodes)
    {
        var answers = await Each(
            nodes.GroupBy(id => id.Host), async share => share.Zip(await hosts(share.Key).NeighborsOf(Epoch, [.. share])));
        var neighbors = answers.SelectMany(pairs => pairs).ToDictionary();
        return [.. nodes.Select(id => neighbors[id])];
    }

    public async ValueTask<Traffic> Run(IReadOnlyList<Envelope> envelopes)
    {
        var tally = await hosts(layout.Sequencer).Run(Epoch, [.. envelopes]).WaitAsync(abandoned);
        changed.UnionWith(tally.Changed);
        return tally.Traffic;
    }

    public async ValueTask<int> Settle()
    {
        var settlements = await Each([.. changed], host => hosts(host).Settle(Epoch, totals()));
        changed.Clear();
        if (custody is not null)
        {
            var claims = inCensus
                ? await Each(Everyone, host => hosts(host).Claims(Epoch))
                : settlements.Select(settlement => settlement.Claims);
            await TellCustody(custody, [.. claims.SelectMany(share => share)]).WaitAsync(abandoned);
        }

        (inCensus, emptied) = (false, false);
        return settlements.Sum(settlement => settlement.EndsChanged) / 2;
    }

    /// <summary>Leaves the totals with every host, where the next sequencer finds them.</summary>
    public Task ShareTotals() => Each(Everyone, host => hosts(host).Settle(Epoch, totals()));

    public async ValueTask<OverlayView> View() => ViewPage.Join(await Pages(thorough: false), thorough: false);

    public async Task<ViewPage[]> Pages(bool thorough) =>
        [.. (await Each(layout.Hosts, host => PagesOf(host, thorough))).SelectMany(share => share)];

    // A moved node exists at its new address before its old one goes, so a census that is cut short loses none.
    public async ValueTask Restore(IReadOnlyList<Member> nodes, CoordinatorView? coordinator)
    {
        await Changing(nodes, node => node.Id.Host, (host, share) => host.Install(Epoch, share, null));
        if (coordinator is not null)
        {
            await hosts(coordinator.Id.Host).Install(Epoch, [], coordinator).WaitAsync(abandoned);
        }

        await Each(Everyone, host => hosts(host).Sweep(Epoch));
        changed.UnionWith(Everyone);
        emptied = nodes.Count == 0;
    }

    public Task<T> UntilAbandoned<T>(Task<T> call) => call.WaitAsync(abandoned);

    private Task TellCustody(IKeyCustody keys, Claim[] claims) =>
        inCensus ? keys.Census(layout, claims)
        : emptied ? keys.Suspend()
        : claims.Length > 0 ? keys.HandOff(claims)
        : Task.CompletedTask;

    private async Task<List<ViewPage>> PagesOf(HostInfo host, bool thorough)
    {
        var epoch = Epoch;
        List<ViewPage> pages = [];
        while (pages is [] or [.., { More: true }])
        {
            var page = await hosts(host.Id).View(epoch, pages.Count * ViewPage.MaxNodes, thorough);
            pages.Add(thorough ? page : page with { Nodes = Array.ConvertAll(page.Nodes, node => node with { Silo = host.Name }) });
        }

        return pages;
    }

    private Task Changing<T>(IEnumerable<T> items, Func<T, HostId> hostOf, Func<IOverlayHost, T[], Task> call)
    {
        var cut = abandoned;
        return Each(items.GroupBy(hostOf), async share =>
        {
            changed.Add(share.Key);
            foreach (var chunk in share.Chunk(ViewPage.MaxNodes))
            {
                // What is left of an abandoned step must not go on under the next epoch's number.
                cut.ThrowIfCancellationRequested();
                await call(hosts(share.Key), chunk);
            }
        });
    }

    private Task Each<T>(IEnumerable<T> items, Func<T, Task> call) => Task.WhenAll(items.Select(call)).WaitAsync(abandoned);

    private Task<TResult[]> Each<T, TResult>(IEnumerable<T> items, Func<T, Task<TResult>> call) =>
        Task.WhenAll(items.Select(call)).WaitAsync(abandoned);
}
