using System.Numerics;

namespace OrleansOverlay.Protocols.Baselines;

/// <summary>A node's predecessor and successor on each Hamilton cycle. Both are empty while it joins.</summary>
[GenerateSerializer, Immutable]
internal sealed record LawSiuState(NodeId Self, NodeId[] Preds, NodeId[] Succs) : NodeState
{
    public override IReadOnlyList<NodeId> Neighbors() => Preds.Union(Succs).Where(node => node != Self).ToArray();
}

/// <summary>A random walk that picks the joiner's place on one cycle.</summary>
[GenerateSerializer, Immutable]
internal sealed record CycleWalk(NodeId Joiner, int Cycle, int HopsLeft) : Message;

/// <summary>
/// The sender's side of a gap in a cycle: where a walk ended, or where a node crashed. <see cref="NodeId.None"/> is
/// unknown.
/// </summary>
[GenerateSerializer, Immutable]
internal sealed record CycleGap(int Cycle, NodeId Pred, NodeId Succ) : Message;

/// <summary>Tells each of two nodes that they now follow each other on a cycle.</summary>
[GenerateSerializer, Immutable]
internal sealed record Splice(int Cycle, NodeId Pred, NodeId Succ) : Message;

/// <summary>
/// Law and Siu's random expander: d Hamilton cycles through all nodes. A joiner enters each cycle where a random walk ends, and
/// a departure closes the gaps. Every cycle stays uniformly random, and so the graph expands, unless the adversary can see it.
/// </summary>
internal sealed class LawSiuNode(Identity identity, int cycles, LawSiuState state) : Node(identity)
{
    private readonly List<CycleGap> gaps = [];

    public override LawSiuState State => state;

    /// <summary>No node knows n, but addresses are numbered in order, so a joiner's own bounds it.</summary>
    private int WalkLength => 2 * (BitOperations.Log2((uint)Id.Serial) + 1);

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
                context.Send(walk.Joiner, new CycleGap(walk.Cycle, Id, state.Succs[walk.Cycle]));
                break;
            case CycleWalk walk:
                var end = context.Random.Next(2 * cycles);
                context.Send((end < cycles ? state.Preds : state.Succs)[end % cycles], walk with { HopsLeft = walk.HopsLeft - 1 });
                break;
            case Leave:
                ForEachCycle(cycle => Connect(cycle, state.Preds[cycle], state.Succs[cycle], context));
                break;
            case Departed departed:
                ReportGaps(departed, context);
                break;
            case CycleGap gap when state.Preds.Length == 0:
                Enter(gap, context);
                break;
            case CycleGap gap:
                Close(gap, context);
                break;
            case Splice splice:
                state = state with
                {
                    Preds = splice.Succ == Id ? With(state.Preds, splice.Cycle, splice.Pred) : state.Preds,
                    Succs = splice.Pred == Id ? With(state.Succs, splice.Cycle, splice.Succ) : state.Succs,
                };
                break;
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
    private void Enter(CycleGap gap, IContext context)
    {
        gaps.Add(gap);
        if (gaps.Count < cycles)
        {
            return;
        }

        gaps.Sort((one, other) => one.Cycle - other.Cycle);
        foreach (var (cycle, pred, succ) in gaps)
        {
            Connect(cycle, pred, Id, context);
            Connect(cycle, Id, succ, context);
        }

        state = new LawSiuState(Id, [.. gaps.Select(place => place.Pred)], [.. gaps.Select(place => place.Succ)]);
        gaps.Clear();
    }

    /// <summary>The two sides of a crashed node do not know each other, so they meet at its heir.</summary>
    private void ReportGaps(Departed departed, IContext context) => ForEachCycle(cycle =>
    {
        if (departed.Heirs.TryGetValue(state.Succs[cycle], out var heir))
        {
            context.Send(heir, new CycleGap(cycle, Id, NodeId.None));
        }

        if (departed.Heirs.TryGetValue(state.Preds[cycle], out heir))
        {
            context.Send(heir, new CycleGap(cycle, NodeId.None, Id));
        }
    });

    private void Close(CycleGap gap, IContext context)
    {
        if (gaps.Find(other => other.Cycle == gap.Cycle) is not { } otherSide)
        {
            gaps.Add(gap);
            return;
        }

        gaps.Remove(otherSide);
        var (before, after) = gap.Succ == NodeId.None ? (gap, otherSide) : (otherSide, gap);
        Connect(gap.Cycle, before.Pred, after.Succ, context);
    }
}
