namespace OrleansOverlay.Protocols.Hosting;

/// <summary>One host's share of an overlay: its actors behind an epoch's fence. It runs on one thread, and interleaves at awaits.</summary>
/// <param name="describe">This host as it is now, draining or not.</param>
public sealed class OverlayHost(
    Func<HostInfo> describe, IResidence residence, Func<HostId, IOverlayHost> hosts, TimeProvider time, Random random)
    : IOverlayHost
{
    private static readonly TimeSpan QueryTimeout = TimeSpan.FromSeconds(20);

    /// <summary>A step in which no host handles a message for this long has lost one.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly HostId self = describe().Id;
    private readonly Residents residents = new(describe().Id, residence);
    private Layout? layout;
    private Courier? courier;
    private Totals totals;
    private bool closed;

    /// <summary>The sequencer's calls run one after another, so a new epoch's first call waits out the old one's last.</summary>
    private Task turn = Task.CompletedTask;

    public Member? Find(NodeId id) => residents.Find(id);

    /// <summary>The node as the last step left it.</summary>
    public Member? AtRest(NodeId id) => residents.AtRest(id);

    public Task<HostReport> Survey() => Task.FromResult(new HostReport(describe(), layout?.Epoch, totals));

    public Task Adopt(Layout layout)
    {
        if (closed || (this.layout is { } current && !layout.Epoch.IsAfter(current.Epoch)))
        {
            throw Stale(layout.Epoch);
        }

        var old = courier;
        (this.layout, courier) = (layout, new Courier(self, layout, residents, hosts, random));
        return turn = After(turn, old?.Close() ?? Task.CompletedTask);

        async Task After(Task call, Task deliveries)
        {
            await Ended(call);
            await deliveries;
            residents.BeginGeneration();
        }
    }

    /// <summary>Discards every actor for good, because the overlay has been dropped.</summary>
    public async Task Close()
    {
        var old = courier;
        (closed, layout, courier) = (true, null, null);
        await (old?.Close() ?? Task.CompletedTask);
        await Ended(turn);
        residents.BeginGeneration();
        await residents.Sweep();
        await residents.Settle();
    }

    public Task Spawn(Epoch epoch, Identity[] nodes) =>
        InTurn(epoch, () => residents.Install(nodes.Select(node => (node.Id, (Identity?)node, (ActorState?)null))));

    public Task<NodeId[][]> NeighborsOf(Epoch epoch, NodeId[] nodes) =>
        InTurn(epoch, () => Task.FromResult(Array.ConvertAll(nodes, id => residents.Find(id)!.State.Neighbors().ToArray())));

    public Task Remove(Epoch epoch, NodeId[] nodes) => InTurn(epoch, () => residents.Remove(nodes));

    public async Task<Tally> Run(Epoch epoch, Envelope[] envelopes)
    {
        var (carrier, members) = (CourierOf(epoch), layout!.Hosts);
        var (run, end) = carrier.Start(envelopes, isStep: true);
        try
        {
            for (long? last = null; !await EndsWithin(end, Patience);)
            {
                var counts = await Task.WhenAll(members.Select(host => hosts(host.Id).Progress(epoch)));
                var now = counts.Contains(null) ? null : counts.Sum();
                last = now is null || now != last || end.IsCompleted ? now : throw new TimeoutException("a step's message was lost");
            }

            return await end;
        }
        finally
        {
            carrier.Forget(run);
        }
    }

    public async Task<Tally> Ask(NodeId from, Query query)
    {
        if (courier is not { } carrier || (from == NodeId.None ? residents.Count == 0 : residents.Find(from) is null))
        {
            throw new OverlayException(Refusal.Unavailable, "the node is not on this silo");
        }

        var first = new Envelope(NodeId.None, from == NodeId.None ? residents.Any(random) : from, query);
        return new Tally(await Phases.RunToEnd([first], async envelopes =>
        {
            var (run, end) = carrier == courier ? carrier.Start(envelopes, isStep: false) : throw Stale(null);
            var ended = await EndsWithin(end, QueryTimeout);
            carrier.Forget(run);
            return ended ? (await end).Traffic : throw new OverlayException(Refusal.Unavailable, "a message was lost on the way");
        }), []);
    }

    public void Deliver(Parcel parcel)
    {
        if (layout?.Epoch == parcel.Epoch)
        {
            courier!.Accept(parcel);
        }
        else if (parcel.Envelopes.Length > 0 && parcel.Run.Root != self)
        {
            hosts(parcel.Run.Root).Deliver(new Parcel(parcel.Epoch, parcel.Run, 0, [], Fault: Stale(parcel.Epoch).Message));
        }
    }

    public Task<long?> Progress(Epoch epoch) => Task.FromResult(CourierOf(epoch).Progress);

    public Task<Settlement> Settle(Epoch epoch, Totals totals) => InTurn(epoch, async () =>
    {
        this.totals = totals;
        var changes = await residents.Settle();
        var claims = changes.SelectMany(change =>
            (change.After?.Ranges() ?? []).Except(change.Before?.Ranges() ?? []).Select(range => new Claim(range, change.Identity.Id)));
        return new Settlement(changes.Sum(change => LinkChanges.EndsChanged(change.Before, change.After)), [.. claims]);
    });

    public Task<Claim[]> Claims(Epoch epoch) => InTurn(epoch, () =>
        Task.FromResult(residents.Nodes.SelectMany(node => node.State.Ranges().Select(range => new Claim(range, node.Id))).ToArray()));

    public Task<ViewPage> View(Epoch epoch, int skip, bool thorough) => InTurn(epoch, () => residents.View(skip, thorough));

    public Task Install(Epoch epoch, Member[] nodes, CoordinatorView? coordinator) => InTurn(epoch, () => residents.Install(
    [
        .. nodes.Select(node => (node.Id, (Identity?)node.Identity, (ActorState?)node.State)),
        .. coordinator is null ? [] : new[] { (coordinator.Id, (Identity?)null, (ActorState?)coordinator.State) },
    ]));

    public Task Sweep(Epoch epoch) => InTurn(epoch, residents.Sweep);

    private static async Task Ended(Task task) =>
        await task.ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);

    private async Task<bool> EndsWithin(Task task, TimeSpan limit)
    {
        await Ended(task.WaitAsync(limit, time));
        return task.IsCompleted;
    }

    private async Task InTurn(Epoch epoch, Func<Task> work) => await InTurn(epoch, async () =>
    {
        await work();
        return true;
    });

    private Task<T> InTurn<T>(Epoch epoch, Func<Task<T>> work)
    {
        var result = After(turn);
        turn = result;
        return result;

        async Task<T> After(Task earlier)
        {
            await Ended(earlier);
            _ = CourierOf(epoch);
            return await work();
        }
    }

    private Courier CourierOf(Epoch epoch) => layout?.Epoch == epoch ? courier! : throw Stale(epoch);

    private OverlayException Stale(Epoch? epoch) =>
        new(
            Refusal.Unavailable,
            $"{describe().Name} is in epoch {layout?.Epoch.ToString() ?? "none"}, not {epoch?.ToString() ?? "the one it was in"}");
}
