namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// The steps of one epoch: what each kind of step does, and its commit. A commit is sent once no message of the step is in flight,
/// so every host that it touched holds its result, and the step ends once all of them and every keeper have recorded it.
/// If anything fails the whole epoch is given up, and the next <see cref="Fence"/> finishes or undoes what was open.
/// </summary>
internal sealed class EpochSteps
{
    public const string AfterFullStop = "the cluster has started again after a full stop";

    /// <summary>How long clients may take to find that the sequencer's silo has gone, and to reach the next.</summary>
    private static readonly TimeSpan TakeoverGrace = TimeSpan.FromSeconds(1.5);

    private readonly Protocol protocol;
    private readonly CommitLog log;
    private readonly HostCalls calls;
    private readonly CancellationToken abandoned;

    /// <summary>What the open step's commit is to say, beside what every commit does.</summary>
    private (RegistryChanges Changes, Func<Checkpoint, Checkpoint> Amend) pending;

    public EpochSteps(Layout layout, DriverContext context, Fence fence, Action lapsed, CancellationToken abandoned)
    {
        (Layout, protocol, log, calls) = (layout, context.Protocol, context.Log, fence.Calls);
        this.abandoned = abandoned;
        Network = new HostedNetwork(layout, calls, context.Hosts(layout.Sequencer), CommitStep);
        Sequencer = new Sequencer(protocol, Network, context.Random) { Roster = log.Roster };
        Sequencer.Resume(log.State.Totals.Steps, log.State.Gauges, log.State.Unfinished);
        var grace = fence.IsTakeover ? TakeoverGrace : TimeSpan.Zero;
        Leases = new LeaseKeeper(log.Registry, Replicate, context.Time, grace, lapsed, abandoned);
        Leases.Watch(log.Registry.Nodes);
    }

    public Layout Layout { get; }

    public HostedNetwork Network { get; }

    public Sequencer Sequencer { get; }

    public LeaseKeeper Leases { get; }

    public bool HasMoves => Rebalancing.IsDue(Roster, Layout, log.State.Arriving);

    private Roster Roster => log.Roster;

    private Repairs Repairs => Sequencer.Repairs;

    /// <summary>Makes the overlay whole in one step: repairs the nodes of dead hosts, and joins again those that have a lease.</summary>
    /// <param name="censusDue">Why to do so by a census, if there is a reason.</param>
    /// <param name="report">Describes the healing, given how many nodes were lost and how many came back.</param>
    public async Task Recover(string? censusDue, Func<OpenStep, int, int, Healing> report)
    {
        var state = log.State;
        censusDue ??= state.CensusDue;
        var lost = state.AfterFullStop ? 0 : state.Nodes - Roster.Count;
        var absent = log.Registry.Nodes.Where(node => Roster.Find(node.Name) is null)
            .ToLookup(node => state.AfterFullStop || node.Lease is not null);
        Change[] returning = [.. absent[true].Select(node => Change.Join(node.Name) with { Profile = node.Profile })];
        var supervisorMoves = protocol.IsSupervised && Roster.Count > 0 && state.Supervisor != Network.Supervisor.Host;
        if (lost > 0 || absent.Count > 0 || supervisorMoves || censusDue is not null)
        {
            var withoutLoss = censusDue is not null || state.AfterFullStop ? StepKind.Census : StepKind.Move;
            var step = Sequencer.Begin(lost > 0 ? StepKind.Heal : withoutLoss);
            step.Changed = Math.Max(lost, 0);
            await (state.AfterFullStop ? Relink(step, returning) : Heal(step, lost, supervisorMoves, censusDue, returning));
            await End(
                step,
                RegistryChanges.None with { Removed = [.. absent[false].Select(node => node.Name)] },
                next => lost > 0 ? next with { Healings = next.Healings.With(report(step, lost, returning.Length)) } : next);
        }
    }

    public async Task Tick()
    {
        pending = (RegistryChanges.None, state => state);
        await Sequencer.Tick();
    }

    /// <summary>Moves some nodes, each as a leave and a join under the same name. Nobody sees them missing in between.</summary>
    public async Task Move()
    {
        var moves = Rebalancing.NextMoves(protocol, Roster, Layout, log.State.Arriving);
        Invariant.Holds(moves.Count > 0, "moves are due only while there is a node to move");
        var step = Sequencer.Begin(StepKind.Move);
        step.Changed = moves.Count;
        await Repairs.ApplyAll(step, moves.Select(move => Change.Leave(move.Node.Name)).ToArray());
        await Repairs.ApplyAll(
            step, moves.Select(move => new Change(ChangeKind.Join, move.Node.Name, Host: move.To, Profile: move.Node.Profile)).ToArray());
        await End(step, RegistryChanges.None);
    }

    public async Task CrashLapsed()
    {
        Change[] crashes = [.. Leases.TakeLapsed(Batch.SafeCrashes(protocol, Roster)).Select(Change.Crash)];
        var step = Sequencer.Begin(ChangeKind.Crash);
        step.Changed = crashes.Length;
        await Repairs.ApplyAll(step, crashes);
        await End(step, Registering(crashes, []));
    }

    /// <summary>Runs a batch's next step. Its receipts are part of the same commit, so no change is applied without one.</summary>
    public async Task Step(Batch batch)
    {
        var changes = batch.Offer(protocol, log, Network.Hosts);
        if (changes.Length == 0)
        {
            await Commit([], log.State, Registering([], batch.ProgressAfter(0)));
            batch.Advance(0);
            return;
        }

        var step = Sequencer.Begin(changes[0].Kind);
        step.Changed = await Repairs.Apply(step, changes);
        await End(step, Registering(changes[..step.Changed], batch.ProgressAfter(step.Changed)));
        batch.Advance(step.Changed);
    }

    /// <summary>Gives a node another profile. No protocol hears of it, so no link changes, and a rebuild stays where it is.</summary>
    public async Task Amend(Identity node, long request)
    {
        var neighbors = await calls.To(node.Id.Host, host => host.Amend(Layout.Epoch, node));
        Roster.Remove(Roster[node.Name]);
        Roster.Add(node);
        var changes = RegistryChanges.None with
        {
            Removed = log.Registry.Find(node.Name) is null ? [] : [node.Name],
            Added = log.Registers(node.Profile) ? [RegistrationOf(node.Name, node.Profile)] : [],
            Receipts = [new RequestReceipt(request, Done: 1)],
        };
        var state = log.State with { Totals = log.State.Totals with { Steps = log.State.Totals.Steps + 1 } };
        NodeId[] concerned = [node.Id, .. neighbors];
        await Commit(concerned.Select(id => id.Host), state, changes, concerned);
        Sequencer.Resume(state.Totals.Steps, state.Gauges, state.Unfinished);
    }

    public Task<T> UntilAbandoned<T>(Task<T> call) => call.WaitAsync(abandoned);

    private async Task Relink(OpenStep step, Change[] returning)
    {
        await Repairs.Spawn(returning);
        await Repairs.Census(step, AfterFullStop);
    }

    private async Task Heal(OpenStep step, int lost, bool supervisorMoves, string? censusDue, Change[] returning)
    {
        var (supervisor, live) = (log.State.Supervisor, Network.Everyone.ToList());
        if (censusDue is { } reason)
        {
            await Repairs.Census(step, reason);
        }
        else
        {
            var supervisorDied = supervisorMoves && !live.Contains(supervisor);
            if (supervisorMoves && !supervisorDied)
            {
                await Network.MoveSupervisor(supervisor);
            }

            if (lost > 0 || supervisorDied)
            {
                await Repairs.Heal(step, live, lost);
            }
        }

        await Repairs.ApplyAll(step, returning);
    }

    private RegistryChanges Registering(Change[] applied, List<(Request Request, int Progress)> progress)
    {
        var added = applied.Where(change => change.Kind == ChangeKind.Join && log.Registers(change.Profile))
            .Select(join => RegistrationOf(join.Node, join.Profile));
        var removed = applied.Where(change => change.Kind != ChangeKind.Join && log.Registry.Find(change.Node) is not null)
            .Select(departure => departure.Node);
        var receipts = progress.Select(step => new RequestReceipt(step.Request.Id, step.Progress));
        return new RegistryChanges(default, [.. added], [.. removed], [.. receipts]);
    }

    private Registration RegistrationOf(string node, Profile? profile) => new(node, profile, Leases.Now + (profile?.Lease ?? default));

    private ValueTask End(OpenStep step, RegistryChanges changes, Func<Checkpoint, Checkpoint>? amend = null)
    {
        pending = (changes, amend ?? (state => state));
        return Sequencer.End(step);
    }

    private Task<int> CommitStep(IEnumerable<HostId> touched)
    {
        var (step, before) = (Sequencer.Latest!, log.State);
        var totals = before.Totals with { Steps = before.Totals.Steps + 1 };
        var after = new Checkpoint
        {
            Totals = step.Census is null ? totals : new(totals.Steps, totals.Censuses + 1, totals.CensusMessages + step.Messages),
            Nodes = Roster.Count,
            LastSerial = Roster.LastSerial,
            Unfinished = step.Unfinished,
            Gauges = step.Gauges,
            Supervisor = Network.Supervisor.Host,
            Arriving = before.Arriving.Length == 0 ? [] : Rebalancing.StillArriving(Roster, Layout, before.Arriving),
            Healings = before.Healings,
        };

        // Every host must hear of the first node and of the last.
        return Commit(before.Nodes > 0 == after.Nodes > 0 ? touched : Network.Everyone, pending.Amend(after), pending.Changes);
    }

    private async Task<int> Commit(IEnumerable<HostId> touched, Checkpoint state, RegistryChanges changes, NodeId[]? amended = null)
    {
        var id = new StepId(Layout.Epoch, log.Last!.Id.Number + 1);
        HostId[] participants = [.. touched.Union(log.Keepers.Select(keeper => keeper.Host))];
        var record = log.Propose(new StepRecord(id, participants, state, changes, Amended: amended));
        var endsChanged = await Task.WhenAll(record.Participants.Select(id => calls.To(id, host => host.Commit(Layout.Epoch, record))));
        log.Accept(record);
        Leases.Watch(changes.Added.Select(added => log.Registry.Find(added.Name)!));
        return endsChanged.Sum() / 2;
    }

    private Task Replicate(Renewals renewals) =>
        Task.WhenAll(log.Keepers.Select(keeper => calls.To(keeper.Host, host => host.Renew(Layout.Epoch, renewals))));
}

/// <summary>What a sequencer keeps from one epoch to the next.</summary>
internal sealed record DriverContext(
    Protocol Protocol, CommitLog Log, Func<HostId, IOverlayHost> Hosts, TimeProvider Time, Random Random);
