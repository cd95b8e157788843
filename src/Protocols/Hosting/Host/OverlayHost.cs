namespace OrleansOverlay.Protocols.Hosting;

/// <summary>One host's share of an overlay: its actors behind an epoch's fence. It runs on one thread, and interleaves at awaits.</summary>
/// <param name="describe">This host as it is now, draining or not.</param>
internal sealed partial class OverlayHost(
    Func<HostInfo> describe, IResidence residence, Func<HostId, IOverlayHost> hosts, HostingOptions options, TimeProvider time,
    Random random) : IOverlayHost
{
    private static readonly TimeSpan QueryTimeout = TimeSpan.FromSeconds(20);

    private readonly HostId self = describe().Id;
    private readonly ActorTable actors = new(describe().Id, residence);
    private Layout? layout;
    private MessagePump? pump;
    private bool closed;

    /// <summary>The sequencer's calls run one after another, so a new epoch's first call waits out the old one's last.</summary>
    private Task turn = Task.CompletedTask;

    /// <summary>One of this host's own invariants does not hold. It has stopped taking part, and its silo should end.</summary>
    internal event Action<Exception>? Halted;

    /// <inheritdoc cref="ActorTable.Everyone"/>
    internal IEnumerable<Identity> Everyone => actors.Everyone.Select(node => node.Identity);

    public Member? Find(NodeId id) => actors.Find(id);

    /// <summary>The node as the last commit left it.</summary>
    public NodeAtRest? AtRest(NodeId id) => actors.Committed(id) is { } node ? new NodeAtRest(lastCommit!.State.Totals.Steps, node) : null;

    /// <summary>
    /// The same for a neighbour's watchers, who remember what they are told. A node that the open step amends is held back, since the
    /// commit that makes them forget may have reached their host before this one.
    /// </summary>
    public Member? AsNeighbor(NodeId id) => actors.IsBeingAmended(id) ? null : actors.Committed(id);

    public Task<HostReport> Survey() => Task.FromResult(new HostReport(describe(), layout?.Epoch));

    /// <summary>Fences out every earlier epoch, and returns once nothing from one is still running here.</summary>
    private Task Adopt(Layout layout)
    {
        if (closed || (this.layout is { } current && !layout.Epoch.IsAfter(current.Epoch)))
        {
            throw Stale(layout.Epoch);
        }

        var old = pump;
        (this.layout, pump) = (layout, new MessagePump(self, layout, actors, hosts, random));
        return turn = After(turn, old?.Close() ?? Task.CompletedTask);

        async Task After(Task call, Task deliveries)
        {
            await Ended(call);
            await deliveries;
            actors.BeginGeneration();
        }
    }

    /// <summary>Discards every actor for good, because the overlay has been dropped.</summary>
    public async Task Close()
    {
        var old = pump;
        (closed, layout, pump) = (true, null, null);
        await (old?.Close() ?? Task.CompletedTask);
        await Ended(turn);
        actors.BeginGeneration();
        await actors.Sweep();
        await Publish(actors.Commit());
    }

    public Task Spawn(Epoch epoch, Identity[] nodes) =>
        InTurn(epoch, () => actors.Install(nodes.Select(node => (node.Id, (Identity?)node, (ActorState?)null))));

    public Task<NodeId[][]> NeighborsOf(Epoch epoch, NodeId[] nodes) =>
        InTurn(epoch, () => Task.FromResult(Array.ConvertAll(nodes, id => actors.Find(id)!.State.Neighbors().ToArray())));

    public Task<NodeId[]> Amend(Epoch epoch, Identity node) => InTurn(epoch, async () =>
    {
        var state = actors.Find(node.Id)!.State;
        await actors.Install([(node.Id, node, state)]);
        return state.Neighbors().ToArray();
    });

    public Task Remove(Epoch epoch, NodeId[] nodes) => InTurn(epoch, () => actors.Remove(nodes));

    public async Task<Tally> Run(Epoch epoch, Envelope[] envelopes)
    {
        var (carrier, members) = (PumpOf(epoch), layout!.Hosts);
        var (run, end) = carrier.Start(envelopes, isStep: true);
        try
        {
            for (long? last = null; !await EndsWithin(end, options.Patience);)
            {
                var counts = await Task.WhenAll(members.Select(host => hosts(host.Id).Progress(epoch)));
                var now = counts.Contains(null) ? null : counts.Sum();
                if (now is not null && now == last && !end.IsCompleted)
                {
                    throw new TimeoutException("a step's message was lost");
                }

                last = now;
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
        if (pump is not { } carrier || (from == NodeId.None ? actors.Count == 0 : actors.Find(from) is null))
        {
            throw new OverlayException(Refusal.Unavailable, "the node is not on this silo");
        }

        var first = new Envelope(NodeId.None, from == NodeId.None ? actors.Any(random) : from, query);
        return new Tally(await Phases.RunToEnd([first], async envelopes =>
        {
            if (carrier != pump)
            {
                throw Stale(null);
            }

            var (run, end) = carrier.Start(envelopes, isStep: false);
            var ended = await EndsWithin(end, QueryTimeout);
            carrier.Forget(run);
            return ended ? (await end).Traffic : throw new OverlayException(Refusal.Unavailable, "a message was lost on the way");
        }), []);
    }

    public void Deliver(Parcel parcel)
    {
        if (layout?.Epoch == parcel.Epoch)
        {
            pump!.Accept(parcel);
        }
        else if (parcel.Envelopes.Length > 0 && parcel.Run.Root != self)
        {
            hosts(parcel.Run.Root).Deliver(new Parcel(parcel.Epoch, parcel.Run, 0, [], Fault: Stale(parcel.Epoch).Message));
        }
    }

    public Task<long?> Progress(Epoch epoch) =>
        Task.FromResult(PumpOf(epoch).Progress is { } handled && turn.IsCompleted ? handled : (long?)null);

    public Task<ViewPage> View(Epoch epoch, int skip, bool thorough) => InTurn(epoch, () => actors.View(skip, thorough));

    public Task Install(Epoch epoch, Member[] nodes, CoordinatorView? coordinator) => InTurn(epoch, () => actors.Install(
    [
        .. nodes.Select(node => (node.Id, (Identity?)node.Identity, (ActorState?)node.State)),
        .. coordinator is null ? [] : new[] { (coordinator.Id, (Identity?)null, (ActorState?)coordinator.State) },
    ]));

    public Task Sweep(Epoch epoch) => InTurn(epoch, actors.Sweep);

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
            _ = PumpOf(epoch);
            try
            {
                return await work();
            }
            catch (InvariantViolation violation)
            {
                (closed, layout) = (true, null);
                Halted?.Invoke(violation);
                throw new OverlayException(Refusal.Unavailable, $"{describe().Name} has stopped: {violation.Message}");
            }
        }
    }

    private MessagePump PumpOf(Epoch epoch) => layout?.Epoch == epoch ? pump! : throw Stale(epoch);

    private OverlayException Stale(Epoch? epoch) =>
        new(
            Refusal.Unavailable,
            $"{describe().Name} is in epoch {layout?.Epoch.ToString() ?? "none"}, not {epoch?.ToString() ?? "the one it was in"}");
}
