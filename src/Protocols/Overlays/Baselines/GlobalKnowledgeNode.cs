namespace OrleansOverlay.Protocols.Baselines;

/// <param name="Rank">The node's place in the keeper's list, or -1 while it joins.</param>
/// <param name="Keeper">The coordinator that knows the whole graph.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.RankedState")]
internal sealed record RankedState(int Rank, NodeId Keeper, NodeId Previous, NodeId Next, NodeId[] Links) : NodeState
{
    public static RankedState Of(int rank, NodeId keeper, IReadOnlyList<NodeId> members) => new(
        rank, keeper, members[(rank + members.Count - 1) % members.Count], members[(rank + 1) % members.Count],
        RankedExpander.Links(rank, members));

    public override IReadOnlyList<NodeId> Neighbors() => Links;
}

[GenerateSerializer, Immutable, Alias("overlay.baselines.Arrival")]
internal sealed record Arrival(NodeId Node) : Message;

/// <summary>Some nodes have left or crashed. The node after each gap in the ring of ranks reports it.</summary>
/// <param name="Noticed">The one just before the sender.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.Departure")]
internal sealed record Departure(NodeId Noticed, Victims Victims, int Count) : Message;

[GenerateSerializer, Immutable, Alias("overlay.baselines.SetRank")]
internal sealed record SetRank(RankedState State) : Message;

/// <summary>Goes along the ring of ranks, from one gap to the next. Between them the calls reach every survivor once.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.RollCall")]
internal sealed record RollCall(NodeId Keeper, Departure Departure) : Message;

[GenerateSerializer, Immutable, Alias("overlay.baselines.Present")]
internal sealed record Present(int Rank, Departure Departure) : Message;

/// <summary>
/// DEX's second naive algorithm (section 3): one node's <see cref="Keeper"/> knows the whole graph and sets everyone's links.
/// Most steps are cheap. When that node departs, its successor must learn the graph again, in Θ(n) rounds.
/// Only the keeper changes links, and the ring of ranks shows every gap, so any batch of crashes is healed.
/// </summary>
internal sealed class GlobalKnowledgeNode(Identity identity, RankedState state) : Node(identity)
{
    public override RankedState State => state;

    protected override void Heal(Crashed crashed, IContext context) => Notice(crashed, context);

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
                context.Send(state.Next, new Departure(Id, new Victims(Slots: null, [Id]), Count: 1));
                break;
            case Departure departure:
                Report(departure, Id.Coordinator, context);
                break;
            case RollCall call:
                Answer(call, context);
                break;
            case SetRank set:
                state = set.State;
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private void Notice(Crashed crashed, IContext context)
    {
        if (crashed.Victims.Contains(state.Previous))
        {
            Report(new Departure(state.Previous, crashed.Victims, crashed.Count), crashed.Contacts[0].Coordinator, context);
        }
    }

    /// <param name="nextKeeper">Who takes over if the keeper has gone too. Everyone who reports names the same one.</param>
    private void Report(Departure departure, NodeId nextKeeper, IContext context)
    {
        if (departure.Victims.Contains(state.Keeper))
        {
            Answer(new RollCall(nextKeeper, departure), context);
        }
        else
        {
            context.Send(state.Keeper, departure);
        }
    }

    private void Answer(RollCall call, IContext context)
    {
        state = state with { Keeper = call.Keeper };
        context.Send(call.Keeper, new Present(state.Rank, call.Departure));
        if (!call.Departure.Victims.Contains(state.Next))
        {
            context.Send(state.Next, call);
        }
    }
}
