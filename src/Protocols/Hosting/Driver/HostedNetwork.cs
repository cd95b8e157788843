namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The sequencer's reach into the hosts of one epoch. Every wait ends as soon as the epoch is given up.</summary>
/// <param name="own">The sequencer's host, which starts the messages and watches for their loss itself.</param>
internal sealed class HostedNetwork(Layout layout, Roster roster, HostCalls calls, IOverlayHost own) : INetwork
{
    private readonly HashSet<HostId> touched = [];

    /// <summary>The slots of each host that may take joiners.</summary>
    private readonly Dictionary<HostId, int[]> open = layout.Hosts.Where(host => !host.Draining)
        .Select(host => KeyValuePair.Create(host.Id, layout.Slots.SlotsOf(host.Id).ToArray())).Where(host => host.Value.Length > 0)
        .ToDictionary();

    /// <summary>The hosts that may take joiners.</summary>
    public IReadOnlyList<HostId> Hosts => field ??= [.. open.Keys];

    public NodeId Supervisor => NodeId.Supervisor;

    /// <summary>For each host, the address that stands for those of its nodes that have lost a neighbour.</summary>
    public List<NodeId> Witnesses => [.. SlotTable.ForNodes.Select(NodeId.WitnessesBeside).DistinctBy(id => layout.Slots[id])];

    public IEnumerable<HostId> Everyone => layout.Hosts.Select(host => host.Id);

    public Epoch Epoch => layout.Epoch;

    public int SlotFor(HostId? host) => open[host ?? Hosts.MinBy(NodesOn)].MinBy(roster.CountIn);

    /// <summary>Has every host end what was open, and moves these actors to the hosts that now have their slots.</summary>
    public async Task Resume(StepRecord last, List<Migrant> migrants)
    {
        touched.UnionWith(Everyone);
        var bags = await Each(Everyone, id => calls.To(id, host => host.Resume(Epoch, last, layout.Slots)));
        var mail = bags.SelectMany(share => share).ToLookup(bag => bag.Node);
        await Each(migrants.GroupBy(migrant => layout.Slots[migrant.Id]), async share =>
        {
            foreach (var page in PackedState.InPages(share, migrant => migrant.State))
            {
                await calls.To(share.Key, host => host.Receive(Epoch, page, [.. page.SelectMany(migrant => mail[migrant.Id])]));
            }
        });
    }

    /// <returns>The node's neighbours, whose hosts take part in the step.</returns>
    public async Task<NodeId[]> Amend(Identity node)
    {
        var neighbors = await calls.To(layout.Slots[node.Id], host => host.Amend(Epoch, node));
        touched.UnionWith(neighbors.Append(node.Id).Select(id => layout.Slots[id]));
        return neighbors;
    }

    public async ValueTask Spawn(IReadOnlyList<Identity> nodes) =>
        await Changing(nodes, node => node.Id, (host, share) => host.Spawn(Epoch, share));

    public async ValueTask Remove(IReadOnlyList<NodeId> nodes) =>
        await Changing(nodes, id => id, (host, share) => host.Remove(Epoch, share));

    public async ValueTask<IReadOnlyList<IReadOnlyList<NodeId>>> NeighborsOf(IReadOnlyList<NodeId> nodes)
    {
        var pages = nodes.GroupBy(id => layout.Slots[id]).SelectMany(share => share.Chunk(ViewPage.MaxNodes));
        var answers = await Each(
            pages, async page => page.Zip(await calls.To(layout.Slots[page[0]], host => host.NeighborsOf(Epoch, page))));
        var neighbors = answers.SelectMany(pairs => pairs).ToDictionary();
        return [.. nodes.Select(id => neighbors[id])];
    }

    public async ValueTask<Traffic> Run(IReadOnlyList<Envelope> envelopes)
    {
        var tally = await calls.UntilAbandoned(own.Run(Epoch, [.. envelopes]));
        touched.UnionWith(tally.Changed);
        return tally.Traffic;
    }

    /// <summary>The hosts that the open step has touched.</summary>
    public HostId[] TakeTouched()
    {
        HostId[] hosts = [.. touched];
        touched.Clear();
        return hosts;
    }

    public async Task<PackedState[]> ChangedStates(HostId[] hosts)
    {
        var shares = await Each(hosts, id => calls.Pages(id, (host, page) => host.ChangedStates(Epoch, page)));
        return [.. shares.SelectMany(pages => pages).SelectMany(page => page.States)];
    }

    /// <returns>How many links the step made or dropped.</returns>
    public async Task<int> Commit(StepRecord record) =>
        (await Each(record.Participants, id => calls.To(id, host => host.Commit(Epoch, record)))).Sum() / 2;

    public async ValueTask<OverlayView> View() => ViewPage.Join(await Pages(thorough: false), thorough: false);

    public async Task<ViewPage[]> Pages(bool thorough) =>
        [.. (await Each(layout.Hosts, host => PagesOf(host, thorough))).SelectMany(share => share)];

    public async ValueTask Restore(IReadOnlyList<Member> nodes, CoordinatorView? coordinator)
    {
        await Changing(nodes, node => node.Id, (host, share) => host.Install(Epoch, share, null));
        if (coordinator is not null)
        {
            await calls.To(layout.Slots[coordinator.Id], host => host.Install(Epoch, [], coordinator));
        }

        await Each(Everyone, id => calls.To(id, host => host.Sweep(Epoch)));
        touched.UnionWith(Everyone);
    }

    private int NodesOn(HostId host) => open[host].Sum(roster.CountIn);

    private async Task<List<ViewPage>> PagesOf(HostInfo host, bool thorough)
    {
        List<ViewPage> pages = [];
        while (pages is [] or [.., { More: true }])
        {
            var page = await calls.To(host.Id, to => to.View(Epoch, pages.Count * ViewPage.MaxNodes, thorough));
            pages.Add(thorough ? page : page with { Nodes = Array.ConvertAll(page.Nodes, node => node with { Silo = host.Name }) });
        }

        return pages;
    }

    private Task Changing<T>(IEnumerable<T> items, Func<T, NodeId> addressOf, Func<IOverlayHost, T[], Task> call) =>
        Each(items.GroupBy(item => layout.Slots[addressOf(item)]), async share =>
        {
            touched.Add(share.Key);
            foreach (var chunk in share.Chunk(ViewPage.MaxNodes))
            {
                await calls.To(share.Key, host => call(host, chunk));
            }
        });

    private static Task Each<T>(IEnumerable<T> items, Func<T, Task> call) => Task.WhenAll(items.Select(call));

    private static Task<TResult[]> Each<T, TResult>(IEnumerable<T> items, Func<T, Task<TResult>> call) => Task.WhenAll(items.Select(call));
}
