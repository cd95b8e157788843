using System.Numerics;

namespace OrleansOverlay.Protocols.Baselines;

/// <summary>A node's predecessor and successor on each Hamilton cycle. Both are empty while it joins.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.LawSiuState")]
internal sealed record LawSiuState(NodeId Self, NodeId[] Preds, NodeId[] Succs) : NodeState
{
    public override IReadOnlyList<NodeId> Neighbors() => Preds.Union(Succs).Where(node => node != Self).ToArray();
}

/// <summary>A random walk that picks the joiner's place on one cycle.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.CycleWalk")]
internal sealed record CycleWalk(NodeId Joiner, int Cycle, int HopsLeft) : Message;

/// <summary>Where a walk ended: the joiner goes between these two on that cycle.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.CyclePlace")]
internal sealed record CyclePlace(int Cycle, NodeId Pred, NodeId Succ) : Message;

/// <summary>A survivor's link on a cycle that led to a victim.</summary>
/// <param name="IsSucc">Whether the victim was its successor, and not its predecessor.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.CutLink")]
internal sealed record CutLink(int Cycle, NodeId Survivor, NodeId Victim, bool IsSucc) : Message;

[GenerateSerializer, Immutable, Alias("overlay.baselines.CloseGaps")]
internal sealed record CloseGaps : Message;

/// <summary>Tells each of two nodes that they now follow each other on a cycle.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.Splice")]
internal sealed record Splice(int Cycle, NodeId Pred, NodeId Succ) : Message;

/// <summary>
/// Law and Siu's random expander: d Hamilton cycles through all nodes. A joiner enters each cycle where a random walk ends, and
/// a departure closes the gaps. Every cycle stays uniformly random, and so the graph expands, unless the adversary can see it.
/// Invariant: each cycle is doubly linked through every node. A splice only ever joins two nodes that had no survivor between them.
/// </summary>
internal sealed class LawSiuNode(Identity identity, int cycles, LawSiuState state) : Node(identity)
{
    private readonly List<CyclePlace> places = [];
    private readonly List<CutLink> cuts = [];

    public override LawSiuState State => state;

    /// <summary>No node knows n, but addresses are numbered in order, so a joiner's own bounds it.</summary>
    private int WalkLength => 2 * (BitOperations.Log2((uint)Id.Serial) + 1);

    protected override void Heal(Crashed crashed, IContext context) => ForEachCycle(cycle => ReportCuts(cycle, crashed, context));

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Join join when join.Contact == NodeId.None:
                state = new LawSiuState(Id, [.. Enumerable.Repeat(Id, cycles)], [.. Enumerable.Repeat(Id, cycles)]);
                break;
            case Join join:
                ForEachCycle(cycle => context.Send(join.Contact, new CycleWalk(Id, cycle, WalkLength)));
                break;
            case CycleWalk { HopsLeft: 0 } walk:
                context.Send(walk.Joiner, new CyclePlace(walk.Cycle, Id, state.Succs[walk.Cycle]));
                break;
            case CycleWalk walk:
                var end = context.Random.Next(2 * cycles);
                context.Send((end < cycles ? state.Preds : state.Succs)[end % cycles], walk with { HopsLeft = walk.HopsLeft - 1 });
                break;
            case Leave:
                ForEachCycle(cycle => Connect(cycle, state.Preds[cycle], state.Succs[cycle], context));
                break;
            case CyclePlace place:
                Enter(place, context);
                break;
            case CutLink cut:
                Collect(cut, context);
                break;
            case CloseGaps:
                cuts.GroupBy(cut => cut.Cycle).ToList().ForEach(cycle => Close(cycle, context));
                cuts.Clear();
                break;
            case Splice splice:
                state = state with
                {
                    Preds = splice.Succ == Id ? With(state.Preds, splice.Cycle, splice.Pred) : state.Preds,
                    Succs = splice.Pred == Id ? With(state.Succs, splice.Cycle, splice.Succ) : state.Succs,
                };
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private static NodeId[] With(NodeId[] nodes, int cycle, NodeId node) => [.. nodes[..cycle], node, .. nodes[(cycle + 1)..]];

    private void ForEachCycle(Action<int> action)
    {
        for (var cycle = 0; cycle < cycles; cycle++)
        {
            action(cycle);
        }
    }

    private void Connect(int cycle, NodeId pred, NodeId succ, IContext context)
    {
        foreach (var end in new[] { pred, succ }.Distinct().Where(end => end != Id || state.Preds.Length > 0))
        {
            context.Send(end, new Splice(cycle, pred, succ));
        }
    }

    /// <summary>Waits for all the walks, so that none of them meets half a join.</summary>
    private void Enter(CyclePlace found, IContext context)
    {
        places.Add(found);
        if (places.Count < cycles)
        {
            return;
        }

        places.Sort((one, other) => one.Cycle - other.Cycle);
        foreach (var (cycle, pred, succ) in places)
        {
            Connect(cycle, pred, Id, context);
            Connect(cycle, Id, succ, context);
        }

        state = new LawSiuState(Id, [.. places.Select(place => place.Pred)], [.. places.Select(place => place.Succ)]);
        places.Clear();
    }

    /// <summary>The two sides of a gap do not know each other, so each cycle's meet at one of the failure detector's contacts.</summary>
    private void ReportCuts(int cycle, Crashed crashed, IContext context)
    {
        CutLink[] links = [new(cycle, Id, state.Succs[cycle], IsSucc: true), new(cycle, Id, state.Preds[cycle], IsSucc: false)];
        foreach (var cut in links.Where(link => crashed.Victims.Contains(link.Victim)))
        {
            context.Send(crashed.MeetingPoint((uint)cycle), cut);
        }
    }

    private void Collect(CutLink cut, IContext context)
    {
        cuts.Add(cut);
        if (cuts.Count == 1)
        {
            context.WhenQuiet(0, new CloseGaps());
        }
    }

    /// <summary>
    /// The sides of a lone victim name the same node. Those of a longer gap name different ones, and are known only by being left over.
    /// With two such gaps a guess could split the cycle in two.
    /// </summary>
    private void Close(IGrouping<int, CutLink> cycle, IContext context)
    {
        var byVictim = cycle.ToLookup(cut => cut.Victim);
        foreach (var sides in cycle.GroupBy(cut => byVictim[cut.Victim].Count() == 2 ? cut.Victim : NodeId.None))
        {
            if (sides.Count() > 2)
            {
                context.Report(new CensusNeeded($"cycle {cycle.Key + 1} lost two or more nodes in a row in more than one place"));
                return;
            }

            Connect(cycle.Key, sides.Single(cut => cut.IsSucc).Survivor, sides.Single(cut => !cut.IsSucc).Survivor, context);
        }
    }
}
