namespace OrleansOverlay.Protocols.Dex;

// Moving a vertex. Its new owner tells the three vertices next to it. They may be moving too, so each former owner
// passes such news on, and holds it until it has a receipt. Once all is quiet, both ends of every edge agree.
internal sealed partial class DexNode
{
    /// <summary>Any vertex but 0, so that the coordinator stays where it is for as long as its node does.</summary>
    private Vertex PickVertex(int p, Random random)
    {
        var (picked, seen) = (default(Vertex), 0);
        foreach (ref readonly var entry in state.Table)
        {
            if (entry.Vertex.P == p && entry.Vertex.Index != 0 && !state.Stage.IsPlanned(entry.Vertex) && random.Next(++seen) == 0)
            {
                picked = entry.Vertex;
            }
        }

        Invariant.Holds(seen > 0, "a node above the lowest load has a vertex to give");
        return picked;
    }

    private Transfer Release(Vertex vertex, Ticket ticket, IContext context)
    {
        var sets = Sets(ticket.Stage);
        VertexState[] going = [Edit(context).TakeOut(state.Find(vertex))];
        for (var slot = state.Table.Length - 1; slot >= 0; slot--)
        {
            if (ticket.Stage.Carrier(state.Table[slot].Vertex) == vertex)
            {
                going = [.. going, Edit(context).TakeOut(slot)];
            }
        }

        ReportSets(sets, ticket, context);
        foreach (var entry in going)
        {
            step?.Addresses.Remove(entry.Vertex);
        }

        return new Transfer(ticket, Id, going);
    }

    private void Accept(Transfer transfer, IContext context)
    {
        Learn(transfer.Ticket, context);
        var sets = Sets(transfer.Ticket.Stage);
        foreach (var entry in transfer.Vertices)
        {
            Invariant.Holds(state.Find(entry.Vertex) < 0, "a vertex has one owner");
            Edit(context).Put(entry.Inverse != NodeId.None && IsLoop(entry.Vertex) ? entry with { Inverse = Id } : entry);
        }

        ReportSets(sets, transfer.Ticket, context);
        Tell(transfer.Sender, new Placed(Array.ConvertAll(transfer.Vertices, entry => entry.Vertex)), context);
        foreach (var entry in transfer.Vertices)
        {
            AnnounceOwner(entry, Id, context);
        }
    }

    private void AnnounceOwner(in VertexState entry, NodeId owner, IContext context)
    {
        foreach (var end in Ends.All)
        {
            if (entry.At(end) != NodeId.None && !(end == End.Inverse && IsLoop(entry.Vertex)))
            {
                Tell(entry.At(end), new Repoint(dex.Across(entry.Vertex, end), end.Opposite(), owner), context);
            }
        }
    }

    private void Apply(Repoint repoint, IContext context)
    {
        if (state.Find(repoint.Vertex) >= 0)
        {
            Edit(context).Wire(repoint.Vertex, repoint.End, repoint.Owner);

            // The old cycle is no longer whole, and a poll must not take this node's word that it is.
            if (repoint.Owner == NodeId.None && state.Stage.Sweep == Sweep.Switch)
            {
                state.Stage = state.Stage.Following();
            }
        }
        else if (repoint.Owner != NodeId.None)
        {
            var now = InStep(context);
            if (now.Addresses.TryGetValue(repoint.Vertex, out var owner))
            {
                context.Send(owner, repoint);
            }
            else if (!now.Held.TryAdd(repoint.Vertex, [repoint]))
            {
                now.Held[repoint.Vertex].Add(repoint);
            }
        }
    }

    private void NoteAddress(NodeId owner, Placed placed, IContext context)
    {
        var now = InStep(context);
        foreach (var vertex in placed.Vertices)
        {
            now.Addresses[vertex] = owner;
            if (now.Held.Remove(vertex, out var held))
            {
                foreach (var repoint in held)
                {
                    Tell(owner, repoint, context);
                }
            }
        }
    }

    /// <summary>Whether a vertex is its own inverse.</summary>
    private static bool IsLoop(Vertex vertex) => vertex.Index <= 1 || vertex.Index == vertex.P - 1;
}
