namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Opens an epoch after a death, a lost message or a change of sequencer, and leaves every live host between the same two steps.
/// </summary>
/// <remarks>
/// Each host first adopts the epoch and then names its last commit, so no later commit of the past can appear. If any has recorded the
/// open step's, the other participants record it too; otherwise the commit that opens the epoch undoes the step everywhere. A step is
/// answered only after every keeper has recorded it, so it stands while one of them lives. A fence that is cut short leaves either
/// decision whole for the next: the first stays visible on every host that acted on it, and the second can never be contradicted.
/// </remarks>
internal sealed class Fence(
    CommitLog log, Func<HostId, IOverlayHost> hosts, HostingOptions options, TimeProvider time, CancellationToken abandoned)
{
    private Layout layout = null!;
    private Dictionary<HostId, FenceReport> reports = [];

    /// <summary>The way to the hosts in the new epoch.</summary>
    public HostCalls Calls { get; private set; } = null!;

    public int CallCount => layout.Hosts.Count + Calls.Count;

    /// <summary>Whether the last sequencer has gone with no warning, so that clients must first find that out.</summary>
    public bool IsTakeover { get; private set; }

    private Epoch Epoch => layout.Epoch;

    private IEnumerable<HostId> Everyone => layout.Hosts.Select(host => host.Id);

    /// <exception cref="OverlayWaits">The overlay cannot go on with these hosts.</exception>
    public async Task<Layout> Open(long version, IReadOnlyList<HostId> members, HostId self, FullStop fullStop)
    {
        var surveys = await Each(members, host => hosts(host).Survey().WaitAsync(2 * options.Patience, time, abandoned));
        var allDraining = surveys.All(survey => survey.Host.Draining);
        if (allDraining && options.File is not null)
        {
            // Healing the silos that stop first would strike their nodes off.
            throw new OverlayWaits("every silo is stopping", []);
        }

        layout = new Layout(
            new Epoch(version, surveys.Max(survey => survey.Epoch?.Census ?? 0) + 1),
            Array.ConvertAll(surveys, survey => allDraining ? survey.Host with { Draining = false } : survey.Host),
            self);
        Calls = new HostCalls(Epoch, hosts, time, options.Patience, abandoned);
        reports = members.Zip(await Each(members, host => Calls.To(host, to => to.Fence(layout)))).ToDictionary();

        var (state, reached) = await FinishOpenStep() is { } latest ? await GoOnFrom(latest) : await StartFromDisks(fullStop);
        var keepers = ChooseKeepers();
        await Each(keepers.Where(keeper => !HasRegistry(keeper.Host)), keeper => WriteRegistry(keeper.Host));

        var stored = reports.Values.Max(report => Math.Max(report.Stored?.Opened ?? 0, report.Stored?.Reached ?? 0));
        var opening = log.Propose(new StepRecord(
            new StepId(Epoch, Math.Max(reached, stored) + 1), [.. Everyone], Opening(state), Unregistered(keepers), keepers));
        await Each(Everyone, host => Calls.To(host, to => to.Commit(Epoch, opening)));
        log.Accept(opening);
        return layout;
    }

    private async Task<StepRecord?> FinishOpenStep()
    {
        var (holder, newest) = reports.MaxBy(report => report.Value.LastCommit?.Number ?? -1);
        if (newest.LastCommit is not { } id)
        {
            return null;
        }

        var latest = Array.Find([log.Last, log.Proposed], known => known?.Id == id) ?? await Calls.To(holder, to => to.LastCommit(Epoch));
        var behind = latest.Participants.Where(host => reports.TryGetValue(host, out var report) && report.LastCommit != id).ToList();
        await Each(behind, host => Calls.To(host, to => to.Commit(Epoch, latest)));
        foreach (var host in behind)
        {
            var keeps = reports[host].Registry is not null && latest.Keepers?.Any(keeper => keeper.Host == host) != false;
            reports[host] = reports[host] with { LastCommit = id, Registry = keeps ? id : null, HasOpenStep = latest.Keepers is not null };
        }

        return latest;
    }

    private async Task<(Checkpoint State, long Reached)> GoOnFrom(StepRecord latest)
    {
        var state = latest.State;
        if (log.Last?.Id == latest.Id)
        {
            log.Roster.Undo();
        }
        else if (log.Proposed?.Id == latest.Id)
        {
            log.Accept(latest);
        }
        else
        {
            var holders = Everyone.Where(host => reports[host].Registry == latest.Id).OrderBy(host => host != layout.Sequencer).ToList();
            var registry = holders.Count > 0 ? await ReadRegistry(holders[0]) : NewRegistry();
            IsTakeover = !reports.ContainsKey(state.Supervisor);
            var names = await Each(Everyone, ReadNames);
            log.Replace(latest, registry, names.SelectMany(share => share));
        }

        if (log.Registry.Reached != latest.Id)
        {
            // Commits may have died with the keepers, so not even the number of nodes can be trusted.
            state = state with { CensusDue = "every silo that kept the registry has died" };
        }

        log.Roster.Members.Where(node => !reports.ContainsKey(node.Id.Host)).ToList().ForEach(log.Roster.Remove);
        return (state, latest.Id.Number);
    }

    private async Task<(Checkpoint State, long Reached)> StartFromDisks(FullStop fullStop)
    {
        var (holder, reached) = fullStop.Decide(reports);
        var registry = holder is { } host ? await ReadRegistry(host) : NewRegistry();
        log.Replace(null, registry, []);
        var state = new Checkpoint
        {
            Totals = registry.Totals,
            Nodes = registry.Nodes.Count,
            AfterFullStop = registry.Nodes.Count > 0,
            Supervisor = layout.SupervisorAddress().Host,
        };
        IsTakeover = true;
        return (state, reached);
    }

    private Checkpoint Opening(Checkpoint state)
    {
        var newcomers = Everyone.Where(host => reports[host].LastCommit is null);
        return state with { Arriving = Rebalancing.StillArriving(log.Roster, layout, state.Arriving.Union(newcomers)) };
    }

    /// <summary>The nodes that the registry should hold and does not: it was lost, or this is the first epoch with a disk.</summary>
    private RegistryChanges Unregistered(Keeper[] keepers)
    {
        var (registry, durable) = (log.Registry, Array.Exists(keepers, keeper => keeper.Disk is not null));
        var missing = log.Roster.Members.Where(node => (durable || node.Profile?.Lease is not null) && registry.Find(node.Name) is null)
            .Select(node => new Registration(node.Name, node.Profile, registry.Clock + (node.Profile?.Lease ?? default)));
        return new RegistryChanges(registry.Clock, [.. missing], [], []);
    }

    /// <summary>The sequencer's host and those that follow it, on other machines first. One that is draining does not count.</summary>
    private Keeper[] ChooseKeepers()
    {
        var staying = layout.Staying().ToList();
        var sequencers = layout.Hosts.Where(host => host.Id == layout.Sequencer);
        return [.. staying.DistinctBy(host => host.Machine).Union(staying).Take(options.Keepers).Union(sequencers)
            .Select(host => new Keeper(host.Id, host.Name, reports[host.Id].Stored?.Disk))];
    }

    private bool HasRegistry(HostId host) => reports[host].Registry == log.Registry.Reached;

    private Registry NewRegistry() => new(time, options.ReceiptLife);

    private async Task<Registry> ReadRegistry(HostId holder)
    {
        var registry = NewRegistry();
        for (var (number, more) = (0, true); more; number++)
        {
            var page = await Calls.To(holder, to => to.ReadRegistry(Epoch, number));
            registry.Apply(page.Reached, page.Totals, page.Contents);
            more = page.More;
        }

        return registry;
    }

    private async Task<bool> WriteRegistry(HostId keeper)
    {
        foreach (var page in log.Registry.Pages())
        {
            await Calls.To(keeper, to => to.WriteRegistry(Epoch, page));
        }

        return true;
    }

    private async Task<List<Identity>> ReadNames(HostId host)
    {
        List<Identity> names = [];
        for (var full = reports[host].LastCommit is not null; full;)
        {
            var page = await Calls.To(host, to => to.Names(Epoch, names.Count));
            names.AddRange(page);
            full = page.Length == ViewPage.MaxNodes;
        }

        return names;
    }

    private static Task<TResult[]> Each<T, TResult>(IEnumerable<T> items, Func<T, Task<TResult>> call) => Task.WhenAll(items.Select(call));
}
