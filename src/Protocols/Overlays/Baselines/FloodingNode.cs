using System.Collections.Immutable;

namespace OrleansOverlay.Protocols.Baselines;

/// <param name="Version">How many changes this node has heard of since the last census.</param>
/// <param name="Rank">The node's place in <paramref name="Members"/>, or -1 while it joins.</param>
[GenerateSerializer, Immutable]
internal sealed record FloodingState(long Version, int Rank, ImmutableList<NodeId> Members, NodeId[] Links) : NodeState
{
    public static FloodingState Of(long version, int rank, ImmutableList<NodeId> members) =>
        new(version, rank, members, RankedExpander.Links(rank, members));

    public override IReadOnlyList<NodeId> Neighbors() => Links;
}

/// <summary>A joiner asks its contact to announce it.</summary>
[GenerateSerializer, Immutable]
internal sealed record Introduce : Message;

/// <summary>
/// One change, flooded over the links as they were before it. A rank that is in use has departed; the next rank has joined.
/// </summary>
[GenerateSerializer, Immutable]
internal sealed record Notice(long Version, int Rank, NodeId Node) : Message;

/// <summary>One line of the list of members, for a joiner. A message has room for a few addresses only.</summary>
[GenerateSerializer, Immutable]
internal sealed record ListEntry(long Version, int Rank, NodeId Node, int Nodes) : Message;

/// <summary>
/// DEX's first naive algorithm (section 3): every node holds the list of all nodes, a neighbour floods each change,
/// and everyone recomputes its own links. It takes O(log n) rounds and Θ(n) messages for every step.
/// </summary>
internal sealed class FloodingNode(Identity identity, FloodingState state) : Node(identity)
{
    private List<ListEntry>? entries;

    public override FloodingState State => state;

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
                Spread(new Notice(state.Version + 1, state.Members.Count, from), from, context);
                foreach (var (rank, member) in state.Members.Index())
                {
                    context.Send(from, new ListEntry(state.Version, rank, member, state.Members.Count));
                }

                break;
            case ListEntry entry:
                Collect(entry);
                break;
            case Leave leave:
                context.Send(leave.Departed.Heirs[Id], leave.Departed);
                break;
            case Departed departed when departed.Heirs.Single() is var (gone, heir) && heir == Id:
                Spread(new Notice(state.Version + 1, state.Members.IndexOf(gone), gone), gone, context);
                break;
            case Notice notice when notice.Version > state.Version:
                Spread(notice, from, context);
                break;
        }
    }

    private void Spread(Notice notice, NodeId from, IContext context)
    {
        foreach (var neighbor in state.Links)
        {
            if (neighbor != from && neighbor != notice.Node)
            {
                context.Send(neighbor, notice);
            }
        }

        var (members, last) = (state.Members, state.Members.Count - 1);
        state = notice.Rank > last
            ? FloodingState.Of(notice.Version, state.Rank, members.Add(notice.Node))
            : FloodingState.Of(
                notice.Version, state.Rank == last ? notice.Rank : state.Rank, members.SetItem(notice.Rank, members[last]).RemoveAt(last));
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
