namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// The steps of one epoch: what each kind of step does, and its commit. Once no message of a step is in flight, the states that it
/// changed are appended to the log with its receipts. From then on it stands, and the hosts that it touched are told so.
/// If anything fails the whole epoch is given up, and the next one's first step finishes or undoes what was open.
/// </summary>
internal sealed class EpochSteps
{
    /// <summary>How long clients may take to find that the sequencer's silo has gone, and to reach the next.</summary>
    private static readonly TimeSpan TakeoverGrace = TimeSpan.FromSeconds(1.5);

    private readonly Protocol protocol;
    private readonly CommitLog log;
    private readonly Relocation relocation;
    private readonly Repairs repairs;
    private readonly CancellationToken abandoned;

    /// <param name="lapsed">Called when a lease has lapsed.</param>
    public EpochSteps(Layout layout, DriverContext context, HostCalls calls, Action lapsed, CancellationToken abandoned)
    {
        (protocol, log, this.abandoned) = (context.Protocol, context.Log, abandoned);
        relocation = new Relocation(log, layout, context.Options);
        Layout = layout with { Slots = relocation.Slots };
        Network = new HostedNetwork(Layout, Roster, calls, context.Hosts(layout.Sequencer));
        repairs = new Repairs(protocol, Network, Roster, context.Random);
        var grace = relocation.HasLostSequencer ? TakeoverGrace : TimeSpan.Zero;
        Leases = new LeaseKeeper(log.Registry, KeepRenewals, context.Time, grace, lapsed, abandoned);
        Leases.Watch(log.Registry.Nodes);
    }

    public event Action<StepReport>? StepEnded;

    /// <summary>The log has refused renewals, and takes nothing more in this epoch.</summary>
    public event Action? LogFailed;

    public Layout Layout { get; }

    public HostedNetwork Network { get; }

    public LeaseKeeper Leases { get; }

    public bool HasMoves => relocation.IsUnfinished;

    private Roster Roster => log.Roster;

    /// <summary>
    /// The epoch's first step makes the overlay whole. The nodes whose slots have changed hosts start there from their recorded states,
    /// which no protocol notices. Then the survivors repair the loss of those that have crashed.
    /// </summary>
    /// <param name="censusDue">Why to do so by a census, if there is a reason.</param>
    /// <param name="report">Describes the healing, given how many nodes ran on dead hosts and how many of them came back.</param>
    public async Task Recover(string? censusDue, Func<OpenStep, int, int, Healing> report)
    {
        censusDue ??= log.State.CensusDue;
        var (stranded, crashed) = (relocation.Stranded, relocation.Crashed);
        var migrants = Migrants();
        await Network.Resume(log.Last!, migrants);

        var withoutDeath = censusDue is null ? StepKind.Move : StepKind.Census;
        var step = Begin(stranded > 0 ? StepKind.Heal : withoutDeath);
        var moved = migrants.FindAll(migrant => migrant.Identity is not null);
        step.Changed = stranded > 0 ? stranded : moved.Count;
        if (censusDue is not null)
        {
            await repairs.Census(step, censusDue);
        }
        else if (crashed.Count > 0)
        {
            await repairs.Heal(step, Network.Witnesses, relocation.Victims, crashed.Count);
        }

        if (protocol.AfterMove is { } query && moved.Count > 0)
        {
            await Network.RunToEnd(moved.ConvertAll(node => new Envelope(NodeId.None, node.Id, query)));
        }

        var isStep = step.Changed > 0 || censusDue is not null;
        var state = (isStep ? After(step) : log.State) with { Arriving = relocation.Arriving };
        if (stranded > 0)
        {
            state = state with { Healings = state.Healings.With(report(step, stranded, stranded - crashed.Count)) };
        }

        var edgeChanges = await Commit(state, [], slots: Layout.Slots);
        if (isStep)
        {
            StepEnded?.Invoke(step.Report(state.Totals.Steps, Roster.Count, edgeChanges));
        }
    }

    public async Task Tick()
    {
        if (repairs.DueForTick(log.State.Unfinished) is [_, ..] actors)
        {
            var step = Begin(StepKind.Tick);
            await repairs.Tick(step, actors);
            await End(step, []);
        }
    }

    public async Task CrashLapsed()
    {
        Change[] crashes = [.. Leases.TakeLapsed(Batch.SafeCrashes(protocol, Roster)).Select(Change.Crash)];
        var step = Begin(StepKind.Crash);
        step.Changed = crashes.Length;
        await repairs.ApplyAll(step, crashes);
        await End(step, []);
    }

    /// <summary>Runs a batch's next step. Its receipts are part of the same commit, so no change is applied without one.</summary>
    public async Task Step(Batch batch)
    {
        var changes = batch.Offer(protocol, Roster, Network.Hosts);
        if (changes.Length == 0)
        {
            await Commit(log.State, batch.ReceiptsAfter(0));
            batch.Advance(0);
            return;
        }

        var step = Begin(OpenStep.KindOf(changes[0].Kind));
        step.Changed = await repairs.Apply(step, changes);
        await End(step, batch.ReceiptsAfter(step.Changed));
        batch.Advance(step.Changed);
    }

    /// <summary>Gives a node another profile. No protocol hears of it, so no link changes, and a rebuild stays where it is.</summary>
    public async Task Amend(Identity node, long request)
    {
        var neighbors = await Network.Amend(node);
        Roster.Remove(Roster[node.Name]);
        Roster.Add(node);
        var state = log.State with { Totals = log.State.Totals with { Steps = log.State.Totals.Steps + 1 } };
        await Commit(state, [new RequestReceipt(request, Done: 1)], amended: [node.Id, .. neighbors]);
    }

    /// <summary>Lets stand the states that queries have changed. No link has changed, so it is not counted among the steps.</summary>
    public Task CommitQueries(long request) => Commit(log.State, [new RequestReceipt(request, Done: 1)]);

    public Task<T> UntilAbandoned<T>(Task<T> call) => call.WaitAsync(abandoned);

    private List<Migrant> Migrants()
    {
        List<Migrant> migrants = [];
        AddCoordinator(NodeId.Supervisor);
        foreach (var node in Roster.Members.Where(node => Moves(node.Id)))
        {
            migrants.Add(new Migrant(node.Id, node, log.Registry.StateOf(node.Id)));
            AddCoordinator(node.Id.Coordinator);
        }

        return migrants;

        bool Moves(NodeId actor) => log.Slots[actor] != Layout.Slots[actor];

        void AddCoordinator(NodeId id)
        {
            if (Moves(id) && log.Registry.StateOf(id) is { } state)
            {
                migrants.Add(new Migrant(id, null, state));
            }
        }
    }

    private OpenStep Begin(StepKind kind) => new(kind, log.State.Gauges, log.State.Unfinished);

    private async Task End(OpenStep step, RequestReceipt[] receipts)
    {
        var state = After(step);
        var edgeChanges = await Commit(state, receipts);
        StepEnded?.Invoke(step.Report(state.Totals.Steps, Roster.Count, edgeChanges));
    }

    private Checkpoint After(OpenStep step)
    {
        var (steps, censuses, messages) = log.State.Totals;
        return log.State with
        {
            Totals = step.Census is null ? new(steps + 1, censuses, messages) : new(steps + 1, censuses + 1, messages + step.Messages),
            LastSerial = Roster.LastSerial,
            Unfinished = step.Unfinished,
            Gauges = step.Gauges,
            CensusDue = null,
        };
    }

    /// <param name="amended">The node whose lease starts afresh, and then its neighbours.</param>
    /// <returns>How many links the step made or dropped.</returns>
    private async Task<int> Commit(Checkpoint state, RequestReceipt[] receipts, NodeId[]? amended = null, SlotTable? slots = null)
    {
        var record = new StepRecord(log.Last!.Number + 1, Network.TakeTouched(), state, amended);
        var states = await Network.ChangedStates(record.Participants);
        var lives = Roster.Touched.Where(life => life.Before != life.After || (amended is not null && life.After is not null)).ToList();
        var changes = new RegistryChanges(
            default,
            [.. lives.Select(life => life.After).OfType<Identity>().Select(Register)],
            [.. lives.Select(life => life.Before?.Name).OfType<string>()],
            receipts,
            states);
        await log.Commit(record, changes, slots, abandoned);
        Leases.Watch(changes.Added.Select(added => log.Registry.Find(added.Node.Name)!));
        return await Network.Commit(record);
    }

    private Registration Register(Identity node) => new(node, Leases.Now + (node.Profile?.Lease ?? default));

    private async Task KeepRenewals(Renewals renewals)
    {
        try
        {
            await log.Keep(renewals, abandoned);
        }
        catch (OverlayException) when (!abandoned.IsCancellationRequested)
        {
            LogFailed?.Invoke();
            throw;
        }
    }
}

/// <summary>What a sequencer keeps from one epoch to the next.</summary>
internal sealed record DriverContext(
    Protocol Protocol, CommitLog Log, Func<HostId, IOverlayHost> Hosts, HostingOptions Options, TimeProvider Time, Random Random);
