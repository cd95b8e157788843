namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// A node of DEX (Pandurangan, Robinson and Trehan, "DEX: Self-healing Expanders"). It simulates a few vertices of a p-cycle
/// and links to the owners of their neighbours, so the network is a contraction of an expander (lemma 1).
/// Its other files each hold one part of the recovery.
/// </summary>
internal sealed partial class DexNode(Identity identity, DexProtocol dex, DexState state) : Node(identity)
{
    private DexState state = state;
    private Replica? replica;
    private Chores? chores;

    public override NodeState State => state;

    private Preset Preset => dex.Preset;

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Routed routed: Forward(routed.P, routed.Path, routed.At, routed.Payload, context); break;
            case Seek seek: Walk(seek, context); break;
            case Offer offer: Walk(offer, context); break;
            case Repoint repoint: Apply(repoint, context); break;
            case Replica copy: Keep(copy, context); break;
            case Transfer transfer: Accept(transfer, context); break;
            case Placed placed: NoteAddress(from, placed, context); break;
            case Wake wake: Resume(wake.Moment, context); break;
            case Activate activate: BecomeActive(activate, context); break;
            case Connect connect: Answer(connect, context); break;
            case Flood flood: Relay(from, flood, context); break;
            case Echo echo: Gather(echo, context); break;
            case Join join: Enter(join.Contact, context); break;
            case Knock: Forward(state.Stage.Main, PathToZero(), 0, new JoinNotice(from), context); break;
            case JoinNotice or DepartureNotice: context.Send(Id.Coordinator, message); break;
            case Admit admit: TopUp(admit.Ticket, context); break;
            case Retry retry: Rebalance(retry.Ticket, context); break;
            case Leave leave: Announce(leave.Departed, context); break;
            case Departed departed: Testify(departed, context); break;
            case Testimony testimony: Hear(from, testimony, context); break;
            case Mandate mandate: Distribute(mandate.Ticket, context); break;
        }
    }

    private void Enter(NodeId contact, IContext context)
    {
        if (contact != NodeId.None)
        {
            Busy(context).Contact = contact;
            context.Send(contact, new Knock());
            return;
        }

        var p = Stage.First.P;
        state = new(Id, Stage.First, [.. Enumerable.Range(0, p).Select(x => new VertexState(new(p, x), Id, Id, Id))]);
        context.Send(Id.Coordinator, new Appoint(new Ledger(0, 1, Stage.First, Preset.Classify(p)), null));
    }

    private void Keep(Replica copy, IContext context)
    {
        replica = copy;
        if (copy.Host == Id)
        {
            foreach (var neighbor in state.Neighbors())
            {
                context.Send(neighbor, copy);
            }
        }
    }

    private void Resume(Moment moment, IContext context)
    {
        switch (moment)
        {
            case Moment.Inquest: NotifyCoordinator(context); break;
            case Moment.Shed: Shed(TakeDue(ref chores!.Shedding), context); break;
            case Moment.TopUp: TopUp(TakeDue(ref chores!.ToppingUp), context); break;
            default: chores = null; break;
        }

        static Ticket TakeDue(ref Ticket? due)
        {
            var ticket = due!;
            due = null;
            return ticket;
        }
    }

    /// <summary>Changes the table, and tells the coordinator if that moved this node into or out of Spare or Low.</summary>
    private void Commit(DexState next, Ticket ticket, IContext context)
    {
        foreach (var p in ticket.Stage.Cycles)
        {
            if (Preset.Classify(next.Load(p)) - Preset.Classify(state.Load(p)) is var change && change != default)
            {
                context.Send(ticket.Coordinator, new LoadChanged(p, change));
            }
        }

        state = next;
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

    private Chores Busy(IContext context)
    {
        if (chores is null)
        {
            Wake.At(Moment.Finish, context);
        }

        return chores ??= new Chores();
    }

    /// <summary>What a node remembers only until the step ends.</summary>
    private sealed class Chores
    {
        public Ticket? Shedding;
        public Ticket? ToppingUp;

        public NodeId Contact { get; set; }

        public Estate? Estate { get; set; }

        /// <summary>New vertices that are to leave their cloud.</summary>
        public List<Vertex> Scattering => field ??= [];

        /// <summary>Where the vertices that left have arrived.</summary>
        public Dictionary<Vertex, NodeId> Addresses => field ??= [];

        /// <summary>News for the vertices that left and have not arrived yet.</summary>
        public Dictionary<Vertex, List<Repoint>> Held => field ??= [];
    }
}
