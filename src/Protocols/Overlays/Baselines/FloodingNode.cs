using System.Collections.Immutable;

namespace OrleansOverlay.Protocols.Baselines;

/// <param name="Version">How many steps this node has heard of since the last census.</param>
/// <param name="Rank">The node's place in <paramref name="Members"/>, or -1 while it joins.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.FloodingState")]
internal sealed record FloodingState(long Version, int Rank, ImmutableList<NodeId> Members, NodeId[] Links) : NodeState
{
    public static FloodingState Of(long version, int rank, ImmutableList<NodeId> members) =>
        new(version, rank, members, RankedExpander.Links(rank, members));

    public override IReadOnlyList<NodeId> Neighbors() => Links;
}

/// <summary>A joiner asks its contact to announce it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.Introduce")]
internal sealed record Introduce : Message;

/// <summary>Flooded over the links as they were before the join.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.JoinNotice")]
internal sealed record JoinNotice(long Version, NodeId Node) : Message;

/// <summary>Flooded over the links as they are afterwards, because the departures may have cut the old ones apart.</summary>
/// <param name="Ranks">Those of the nodes that went, highest first.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.DepartureNotice")]
internal sealed record DepartureNotice(long Version, int[] Ranks) : Message;

/// <summary>One line of the list of members, for a joiner. A message has room for a few addresses only.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.ListEntry")]
internal sealed record ListEntry(long Version, int Rank, NodeId Node, int Nodes) : Message;

/// <summary>
/// DEX's first naive algorithm (section 3): every node holds the list of all nodes, a neighbour floods each change,
/// and everyone recomputes its own links. It takes O(log n) rounds and Θ(n) messages for every step.
/// Invariant: between steps all lists are equal. So all nodes that notice a batch of crashes work out the same notice,
/// and it reaches every survivor, since the new list's graph is connected.
/// </summary>
internal sealed class FloodingNode(Identity identity, FloodingState state) : Node(identity)
{
    private List<ListEntry>? entries;

    public override FloodingState State => state;

    protected override void Heal(Crashed crashed, IContext context)
    {
        // Otherwise the flood has been here already.
        if (state.Members.Count > crashed.Survivors)
        {
            Remove(new DepartureNotice(state.Version + 1, RankedExpander.RanksOf(state.Members, crashed.Victims)), NodeId.None, context);
        }
    }

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Join join when join.Contact == NodeId.None:
                state = FloodingState.Of(0, 0, [Id]);
                break;
            case Join join:
                context.Send(join.Contact, new Introduce());
                break;
            case Introduce:
                Add(new JoinNotice(state.Version + 1, from), from, context);
                foreach (var (rank, member) in state.Members.Index())
                {
                    context.Send(from, new ListEntry(state.Version, rank, member, state.Members.Count));
                }

                break;
            case ListEntry entry:
                Collect(entry);
                break;
            case Leave leave:
                context.Send(leave.Departed.Heirs[Id], new DepartureNotice(state.Version + 1, [state.Rank]));
                break;
            case JoinNotice notice when notice.Version > state.Version:
                Add(notice, from, context);
                break;
            case DepartureNotice notice when notice.Version > state.Version:
                Remove(notice, from, context);
                break;
            case JoinNotice or DepartureNotice:
                // The flood has been here already.
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private void Add(JoinNotice notice, NodeId from, IContext context)
    {
        Invariant.Holds(notice.Version == state.Version + 1, "a node hears of every step");
        PassOn(notice, from, context);
        state = FloodingState.Of(notice.Version, state.Rank, state.Members.Add(notice.Node));
    }

    /// <summary>The last node of the list fills each hole in turn.</summary>
    private void Remove(DepartureNotice notice, NodeId from, IContext context)
    {
        Invariant.Holds(notice.Version == state.Version + 1, "a node hears of every step");
        var (members, rank) = (state.Members, state.Rank);
        foreach (var hole in notice.Ranks)
        {
            var last = members.Count - 1;
            members = members.SetItem(hole, members[last]).RemoveAt(last);
            rank = rank == last ? hole : rank;
        }

        state = FloodingState.Of(notice.Version, rank, members);
        PassOn(notice, from, context);
    }

    private void PassOn(Message notice, NodeId from, IContext context)
    {
        foreach (var neighbor in state.Links)
        {
            if (neighbor != from)
            {
                context.Send(neighbor, notice);
            }
        }
    }

    private void Collect(ListEntry entry)
    {
        (entries ??= []).Add(entry);
        if (entries.Count == entry.Nodes)
        {
            state = FloodingState.Of(entry.Version, entry.Nodes - 1, [.. entries.OrderBy(line => line.Rank).Select(line => line.Node)]);
            entries = null;
        }
    }
}
