namespace OrleansOverlay.Protocols.Baselines;

/// <param name="Rank">The node's place in the keeper's list, or -1 while it joins.</param>
/// <param name="Keeper">The coordinator that knows the whole graph.</param>
[GenerateSerializer, Immutable]
internal sealed record RankedState(int Rank, NodeId Keeper, NodeId Previous, NodeId Next, NodeId[] Links) : NodeState
{
    public static RankedState Of(int rank, NodeId keeper, IReadOnlyList<NodeId> members) => new(
        rank, keeper, members[(rank + members.Count - 1) % members.Count], members[(rank + 1) % members.Count],
        RankedExpander.Links(rank, members));

    public override IReadOnlyList<NodeId> Neighbors() => Links;
}

[GenerateSerializer, Immutable]
internal sealed record Arrival(NodeId Node) : Message;

[GenerateSerializer, Immutable]
internal sealed record Departure(NodeId Node) : Message;

[GenerateSerializer, Immutable]
internal sealed record SetRank(RankedState State) : Message;

/// <summary>Goes once round the ring of ranks, from the node after the lost keeper's to the node before it.</summary>
[GenerateSerializer, Immutable]
internal sealed record RollCall(NodeId Keeper, NodeId Gone) : Message;

[GenerateSerializer, Immutable]
internal sealed record Present(int Rank) : Message;

/// <summary>
/// DEX's second naive algorithm (section 3): one node's <see cref="Keeper"/> knows the whole graph and sets everyone's links.
/// Most steps are cheap. When that node departs, its successor must learn the graph again, in Θ(n) rounds.
/// </summary>
internal sealed class GlobalKnowledgeNode(Identity identity, RankedState state) : Node(identity)
{
    public override RankedState State => state;

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Join join:
                context.Send(join.Contact == NodeId.None ? Id.Coordinator : join.Contact, new Arrival(Id));
                break;
            case Arrival:
                context.Send(state.Keeper, message);
                break;
            case Leave:
                context.Send(state.Next, new Departure(Id));
                break;
            case Departed departed when departed.Heirs.ContainsKey(state.Previous):
                Report(new Departure(state.Previous), context);
                break;
            case Departure departure:
                Report(departure, context);
                break;
            case RollCall call:
                Answer(call, context);
                break;
            case SetRank set:
                state = set.State;
                break;
        }
    }

    private void Report(Departure departure, IContext context)
    {
        if (departure.Node.Coordinator == state.Keeper)
        {
            Answer(new RollCall(Id.Coordinator, departure.Node), context);
        }
        else
        {
            context.Send(state.Keeper, departure);
        }
    }

    private void Answer(RollCall call, IContext context)
    {
        state = state with { Keeper = call.Keeper };
        context.Send(call.Keeper, new Present(state.Rank));
        if (state.Next != call.Gone)
        {
            context.Send(state.Next, call);
        }
    }
}
