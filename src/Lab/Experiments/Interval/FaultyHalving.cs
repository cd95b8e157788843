using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>The overlapping graph with nodes that can be made to fail or to lie, unknown to their neighbours (thesis 2.3).</summary>
internal sealed class FaultyHalving : OverlappingHalving
{
    /// <summary>All the liars tell the same lie, which is their best chance of a majority.</summary>
    public static readonly ItemRead Lie = new([0xba, 0xd0], long.MaxValue, 0);

    private readonly HashSet<NodeId> faulty = [];
    private bool areLying;

    public FaultyHalving(int nodes, int seed)
        : base(new SingleChoice(), new HalvingRouter(2, TwoPhase: false), threshold: 1)
    {
        Simulator = new Simulator(Blueprint.Parse("overlapping-dh"), this, seed);
        Simulator.GrowTo(nodes);
    }

    public Simulator Simulator { get; }

    /// <summary>Mends every node, and then breaks each with this probability.</summary>
    public void Break(double probability, bool lying)
    {
        areLying = lying;
        faulty.Clear();
        faulty.UnionWith(Simulator.Roster.Members.Where(_ => Simulator.Random.NextDouble() < probability).Select(node => node.Id));
    }

    /// <summary>What a random sound node is told when it reads an item.</summary>
    public ItemRead? Read(string key, ItemLookup lookup)
    {
        var sound = Simulator.Roster.Members.Where(node => !faulty.Contains(node.Id)).ToList();
        return Simulator.Send(sound[Simulator.Random.Next(sound.Count)].Name, new GetItem(key, lookup))
            .Outcomes.OfType<ItemRead>().SingleOrDefault();
    }

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new FaultyNode(identity, this, (CellState<Segment>?)restored);

    private sealed class FaultyNode : ItemNode
    {
        private readonly FaultyHalving overlay;

        public FaultyNode(Identity identity, FaultyHalving overlay, CellState<Segment>? restored)
            : base(identity, overlay, restored) => this.overlay = overlay;

        public override void Serve(NodeId from, ItemQuery query, IContext context)
        {
            if (!overlay.faulty.Contains(Id))
            {
                base.Serve(from, query, context);
            }
            else if (overlay.areLying && query is CarryLookup carried)
            {
                context.Send(from, new AcknowledgeLookup(carried.Ticket));
                context.Report(Lie);
            }
            else if (overlay.areLying)
            {
                base.Serve(from, query, new Forger(context));
            }
        }
    }

    private sealed class Forger(IContext context) : IContext
    {
        public Random Random => context.Random;

        public NodeId Supervisor => context.Supervisor;

        public void Send(NodeId to, Message message) => context.Send(to, message is Ballot ballot ? ballot with { Answer = Lie } : message);

        public void WhenQuiet(int phase, Message message) => context.WhenQuiet(phase, message);

        public void Report(Outcome outcome) => context.Report(outcome);
    }
}
