namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// A node of DEX (Pandurangan, Robinson and Trehan, "DEX: Self-healing Expanders"). It simulates a few vertices of a p-cycle
/// and links to the owners of their neighbours, so the network is a contraction of an expander (lemma 1).
/// Its other files each hold one part of the recovery. Between steps it is nothing but its state.
/// </summary>
internal sealed partial class DexNode(Identity identity, DexProtocol dex, DexState initial) : Node(identity)
{
    private WorkingState state = new(initial);
    private StepState? step;

    public override NodeState State => state.Show(Id);

    internal override bool ChangesInPlace => true;

    internal override object LinkTable => state.Slots;

    private Preset Preset => dex.Preset;

    internal override NodeState CopyState() => state.Copy(Id);

    internal override int? LinksChangedSince(NodeState? before) => state.Table.LinksChangedSince(before, Id);

    protected override void Heal(Crashed crashed, IContext context) =>
        ReportCutEdges(Batch.Of(crashed), crashed.Victims.Contains, context);

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Seek seek: Walk(from, seek, context); break;
            case Offer offer: Walk(from, offer, context); break;
            case Repoint repoint: Apply(repoint, context); break;
            case JoinNotice notice: Forward(notice, context); break;
            case Scatter scatter: Walk(from, scatter, context); break;
            case BuildRelay relay: Build(relay, context); break;
            case Bundle bundle: Forward(bundle, context); break;
            case Replicate replicate: Replicate(replicate.Ledger, context); break;
            case Replica replica: state.Replica = replica; break;
            case DropReplica: state.Replica = null; break;
            case Transfer transfer: Accept(transfer, context); break;
            case Placed placed: NoteAddress(from, placed, context); break;
            case Wake wake: Resume(wake.Moment, context); break;
            case Activate activate: BecomeActive(activate, context); break;
            case Connect connect: Answer(connect, context); break;
            case Flood flood: Relay(from, flood, context); break;
            case Echo echo: Gather(echo, context); break;
            case Join join: Enter(join.Contact, context); break;
            case JoinRequest: Forward(new JoinNotice(from, state.Stage.Main), context); break;
            case Admit admit: TopUp(admit.Ticket, context); break;
            case Retry retry: Rebalance(retry.Ticket, context); break;
            case Leave leave: AnnounceLeaving(leave.Departed, context); break;
            case Leaving leaving: ReportCutEdges(leaving.Batch, node => node == from, context); break;
            case Departed departed: ReportCutEdges(Batch.Of(departed), departed.Heirs.ContainsKey, context); break;
            case EdgeCut cut: AsExecutor(cut.Batch, context).Add(from, cut); break;
            case LedgerSaved saved: AsExecutor(saved.Batch, context).SavedLedger = saved.Ledger; break;
            case RepairBegun begun: AsExecutor(begun.Batch, context); break;
            case Detour detour: Follow(detour, context); break;
            case StagePoll poll: Relay(poll, context); break;
            case LaterStage later: NoteStage(later.Stage); break;
            case Rehome order: FindLostVertices(order, context); break;
            case AlsoLost lost: AsExecutor(lost.Order, context).Restore(lost.Vertex, context); break;
            case PlannedLost planned: AsExecutor(planned.Order, context).Add(planned); break;
            case LoadLost load: AsExecutor(load.Order, context).Add(load); break;
            case Restored: break;
            default: throw Invariant.Unknown(this, message);
        }
    }

    private void Enter(NodeId contact, IContext context)
    {
        if (contact != NodeId.None)
        {
            InStep(context).Contact = contact;
            context.Send(contact, new JoinRequest());
            return;
        }

        var p = Stage.First.P;
        var cycle = Enumerable.Range(0, p).Select(x => new VertexState(new(p, x), Id, Id, Id));
        Edit(context) = new(new DexState(Id, Stage.First, [.. cycle]));
        context.Send(Id.Coordinator, new Appoint(new Ledger(1, Stage.First, Preset.Classify(p)), null));
    }

    private void Resume(Moment moment, IContext context)
    {
        switch (moment)
        {
            case Moment.EdgesReported: NotifyCoordinator(context); break;
            case Moment.StagePolled: AppointFromPoll(context); break;
            case Moment.VerticesFound: RehomeLostVertices(context); break;
            case Moment.Shed: Shed(TakeDue(ref step!.Shedding), context); break;
            case Moment.TopUp: TopUp(TakeDue(ref step!.ToppingUp), context); break;
            default: step = null; break;
        }

        static Ticket TakeDue(ref Ticket? due)
        {
            var ticket = due!;
            due = null;
            return ticket;
        }
    }

    private NodeId[] Neighbors() => state.Table.Neighbors(Id);

    /// <summary>A bound on the degree: three for each vertex, wired yet or not, and one for each intermediate edge.</summary>
    private int EdgeEnds() => state.Stage.EdgeEnds(state.Table);

    /// <summary>Every change of the table goes through here.</summary>
    private ref WorkingState Edit(IContext context)
    {
        context.WillChange(this);
        return ref state;
    }

    /// <summary>Whether this node is in Spare and Low, in the cycle that stands and in the next.</summary>
    private (SetSizes Old, SetSizes Next) Sets(Stage stage) =>
        (Preset.Classify(state.Load(stage.P)), stage.IsRebuilding ? Preset.Classify(state.Load(stage.NextP)) : default);

    /// <summary>Tells the coordinator if a change has moved this node into or out of Spare or Low.</summary>
    private void ReportSets((SetSizes Old, SetSizes Next) before, Ticket ticket, IContext context)
    {
        foreach (var p in ticket.Stage.Cycles)
        {
            if (Preset.Classify(state.Load(p)) - (p == ticket.Stage.P ? before.Old : before.Next) is var change && change != default)
            {
                context.Send(ticket.Coordinator, new LoadChanged(p, change));
            }
        }
    }

    /// <summary>Sends a message, or handles it at once if it is for this node.</summary>
    private void Tell(NodeId to, Message message, IContext context)
    {
        if (to == Id)
        {
            Handle(Id, message, context);
        }
        else
        {
            context.Send(to, message);
        }
    }

    private StepState InStep(IContext context)
    {
        if (step is null)
        {
            Wake.At(Moment.Finish, context);
        }

        return step ??= new StepState();
    }

    /// <summary>What a node remembers only until the step ends.</summary>
    private sealed class StepState
    {
        public Ticket? Shedding;
        public Ticket? ToppingUp;

        public NodeId Contact { get; set; }

        public Executor? Executor { get; set; }

        public bool WasPolled { get; set; }

        /// <summary>Where the vertices that left have arrived.</summary>
        public Dictionary<Vertex, NodeId> Addresses => field ??= [];

        /// <summary>News for the vertices that left and have not arrived yet.</summary>
        public Dictionary<Vertex, List<Repoint>> Held => field ??= [];
    }
}
