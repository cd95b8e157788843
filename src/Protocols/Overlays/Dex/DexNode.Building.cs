namespace OrleansOverlay.Protocols.Dex;

// The first sweep of a rebuild (sections 4.2 and 4.4.1). A relay runs along a stretch of the old cycle, and makes each vertex's
// cloud. The first vertices of a cloud stay with its source, and the relay makes the others a few hops away. It knows who made
// the vertex before, so it wires x ± 1 as it goes. The coordinator asks for the other edges once all is quiet.
//
// No vertex moves until then. So a new vertex is found from the owner of its source: there, or further along its cloud.
internal sealed partial class DexNode
{
    /// <summary>Makes the clouds of the relay's next old vertices for as long as they are this node's, and passes it on.</summary>
    private void Build(BuildRelay relay, IContext context)
    {
        var (ticket, stage) = (relay.Ticket, relay.Ticket.Stage);
        Learn(ticket, context);
        var (first, end) = (stage.CloudStart(relay.Source), stage.CloudStart(relay.Source + 1));
        var nextBuilder = state.Table[state.Find(new Vertex(stage.P, relay.Source))].Next;
        var kept = Math.Min(end - first, Preset.KeptOfCloud);
        var scattered = kept == end - first ? [] : new VertexState[end - first - kept];
        for (var i = 0; i < scattered.Length; i++)
        {
            scattered[i] = TakePlanned(new Vertex(stage.NextP, first + kept + i), ticket, context);
        }

        for (var y = first; y < first + kept; y++)
        {
            var vertex = new Vertex(stage.NextP, y);
            relay = Make(state.Find(vertex) is >= 0 and var slot ? state.Table[slot] : vertex.Unwired(), relay, nextBuilder, context);
        }

        PassOn(relay, scattered, nextBuilder, context);
    }

    /// <summary>Takes a vertex out of the table, with the intermediate edges that lead to it.</summary>
    private VertexState TakePlanned(Vertex vertex, Ticket ticket, IContext context)
    {
        var slot = state.Find(vertex);
        if (slot < 0)
        {
            return vertex.Unwired();
        }

        var (sets, entry) = (Sets(ticket.Stage), Edit(context).TakeOut(slot));
        ReportSets(sets, ticket, context);
        return entry;
    }

    private void PassOn(BuildRelay relay, VertexState[] scattered, NodeId nextBuilder, IContext context)
    {
        Rebalance(relay.Ticket, context);
        if (scattered.Length > 0)
        {
            Walk(Id, new Scatter(relay, scattered, nextBuilder), context);
        }
        else if (relay.Source + 1 < relay.To)
        {
            Tell(nextBuilder, relay with { Source = relay.Source + 1 }, context);
        }
        else if (relay.Owners.Length > 0)
        {
            context.Send(relay.Ticket.Coordinator, new Built(relay.FirstMade, relay.Owners));
        }
    }

    private void Walk(NodeId from, Scatter scatter, IContext context)
    {
        var (relay, vertices, nextBuilder, hops) = scatter;

        // The owners of the vertices on either side would only gain a loop.
        var fits = Id != relay.Owners[^1] && Id != nextBuilder && HasRoomToScatter(relay.Ticket);
        var goesOn = hops < Preset.ShortestScatter || (!fits && hops < Preset.LongestScatter);
        if (goesOn && RandomEdgeOnward(from, context.Random) is { } next)
        {
            context.Send(next, scatter with { Hops = hops + 1 });
            return;
        }

        Learn(relay.Ticket, context);
        AnnounceOwner(vertices[0], Id, context);
        PassOn(Make(vertices[0], relay, nextBuilder, context), vertices[1..], nextBuilder, context);
    }

    /// <summary>Whether one more new vertex fits beside those that this node's own clouds will leave here.</summary>
    private bool HasRoomToScatter(Ticket ticket)
    {
        var (stage, old, received) = (ticket.Stage, 0, 0);
        foreach (ref readonly var entry in state.Table)
        {
            var (p, y) = entry.Vertex;
            old += p == stage.P ? 1 : 0;
            received += p == stage.NextP && !state.Stage.IsPlanned(entry.Vertex) && y != stage.CloudStart(stage.Source(y)) ? 1 : 0;
        }

        var load = old + received + 1;
        return load <= Preset.LowMost && Math.Max(3 * (old + load), EdgeEnds() + 3) <= LinkLimit(ticket);
    }

    /// <summary>Makes the relay's next new vertex here.</summary>
    private BuildRelay Make(VertexState entry, BuildRelay relay, NodeId nextBuilder, IContext context)
    {
        var (stage, vertex) = (relay.Ticket.Stage, entry.Vertex);
        Invariant.Holds(vertex.Index == relay.FirstMade + relay.Owners.Length, "a relay makes its vertices in order");
        entry = entry with
        {
            Previous = relay.Owners is [.., var previous] ? previous : entry.Previous,
            Next = relay.Source + 1 < relay.To && StartsNextCloud(stage, vertex.Index + 1) ? nextBuilder : entry.Next,
            Inverse = IsLoop(vertex) ? Id : entry.Inverse,
        };
        var sets = Sets(stage);
        Edit(context).Put(entry);
        ReportSets(sets, relay.Ticket, context);
        if (relay.Owners.Length > 0 && !StartsNextCloud(stage, vertex.Index))
        {
            Tell(entry.Previous, new Repoint(vertex with { Index = vertex.Index - 1 }, End.Next, Id), context);
        }

        return relay with { Owners = [.. relay.Owners, Id] };

        // The maker of the vertex before such a one knows already where it will be.
        static bool StartsNextCloud(Stage stage, int y) => y < stage.NextP && stage.Source(y) == stage.Source(y - 1) + 1;
    }

    private void Answer(Connect connect, IContext context)
    {
        var (ticket, vertex, end, asker) = connect;
        if (state.Find(vertex) < 0 && !ticket.Stage.IsPlanned(vertex))
        {
            context.Send(NextInCloud(vertex), connect);
            return;
        }

        Learn(ticket, context);
        Edit(context).Wire(vertex, end, asker);
        Tell(asker, new Repoint(dex.Across(vertex, end), end.Opposite(), Id), context);
        Rebalance(ticket, context);
    }

    /// <summary>The next node on the way from this one's part of a cloud to a later vertex of it.</summary>
    private NodeId NextInCloud(Vertex sought)
    {
        var slot = -1;
        for (var y = sought.Index - 1; slot < 0; y--)
        {
            Invariant.Holds(y >= 0, "a request for an edge comes to a node with an earlier vertex of the same cloud");
            slot = state.Find(sought with { Index = y });
        }

        return state.Table[slot].Next;
    }
}
