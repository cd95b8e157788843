namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The sequencer's reach into the hosts of one epoch. Every wait ends as soon as the epoch is given up.</summary>
/// <param name="own">The sequencer's host, which starts the messages and watches for their loss itself.</param>
/// <param name="commit">Ends a step, given the hosts that it touched.</param>
internal sealed class HostedNetwork(Layout layout, HostCalls calls, IOverlayHost own, Func<IEnumerable<HostId>, Task<int>> commit) : INetwork
{
    private readonly HashSet<HostId> touched = [];

    public IReadOnlyList<HostId> Hosts { get; } = [.. layout.Hosts.Where(host => !host.Draining).Select(host => host.Id)];

    public NodeId Supervisor { get; } = layout.SupervisorAddress();

    public IEnumerable<HostId> Everyone => layout.Hosts.Select(host => host.Id);

    public Epoch Epoch => layout.Epoch;

    public async ValueTask Spawn(IReadOnlyList<Identity> nodes) =>
        await Changing(nodes, node => node.Id.Host, (host, share) => host.Spawn(Epoch, share));

    public async ValueTask Remove(IReadOnlyList<NodeId> nodes) =>
        await Changing(nodes, id => id.Host, (host, share) => host.Remove(Epoch, share));

    public async ValueTask<IReadOnlyList<IReadOnlyList<NodeId>>> NeighborsOf(IReadOnlyList<NodeId> nodes)
    {
        var pages = nodes.GroupBy(id => id.Host).SelectMany(share => share.Chunk(ViewPage.MaxNodes));
        var answers = await Each(pages, async page => page.Zip(await calls.To(page[0].Host, host => host.NeighborsOf(Epoch, page))));
        var neighbors = answers.SelectMany(pairs => pairs).ToDictionary();
        return [.. nodes.Select(id => neighbors[id])];
    }

    public async ValueTask<Traffic> Run(IReadOnlyList<Envelope> envelopes)
    {
        var tally = await calls.UntilAbandoned(own.Run(Epoch, [.. envelopes]));
        touched.UnionWith(tally.Changed);
        return tally.Traffic;
    }

    public async ValueTask<int> Settle()
    {
        var edgeChanges = await commit(touched);
        touched.Clear();
        return edgeChanges;
    }

    public async ValueTask<OverlayView> View() => ViewPage.Join(await Pages(thorough: false), thorough: false);

    public async Task<ViewPage[]> Pages(bool thorough) =>
        [.. (await Each(layout.Hosts, host => PagesOf(host, thorough))).SelectMany(share => share)];

    public async ValueTask Restore(IReadOnlyList<Member> nodes, CoordinatorView? coordinator)
    {
        await Changing(nodes, node => node.Id.Host, (host, share) => host.Install(Epoch, share, null));
        if (coordinator is not null)
        {
            await Install(coordinator);
        }

        await Each(Everyone, id => calls.To(id, host => host.Sweep(Epoch)));
        touched.UnionWith(Everyone);
    }

    /// <summary>Brings the supervisor from the live host that it was on, as part of the open step.</summary>
    public async Task MoveSupervisor(HostId from)
    {
        touched.Add(from);
        if (await calls.To(from, host => host.ReleaseSupervisor(Epoch)) is { } state)
        {
            await Install(new CoordinatorView(Supervisor, state));
        }
    }

    private Task Install(CoordinatorView coordinator)
    {
        touched.Add(coordinator.Id.Host);
        return calls.To(coordinator.Id.Host, host => host.Install(Epoch, [], coordinator));
    }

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

    private Task Changing<T>(IEnumerable<T> items, Func<T, HostId> hostOf, Func<IOverlayHost, T[], Task> call) =>
        Each(items.GroupBy(hostOf), async share =>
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
