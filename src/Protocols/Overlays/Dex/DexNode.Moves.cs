namespace OrleansOverlay.Protocols.Dex;

// Moving a vertex. Its new owner tells the three vertices next to it. They may be moving too, so each former owner
// passes such news on, and holds it until it has a receipt. Once all is quiet, both ends of every edge agree.
internal sealed partial class DexNode
{
    /// <summary>Any vertex but 0, so that the coordinator stays where it is for as long as its node does.</summary>
    private Vertex PickVertex(int p, Random random)
    {
        var candidates = Array.FindAll(
            state.Table, entry => entry.Vertex.P == p && entry.Vertex.Index != 0 && !state.Stage.IsPlanned(entry.Vertex));
        return candidates[random.Next(candidates.Length)].Vertex;
    }

    private Transfer Release(Vertex vertex, Ticket ticket, IContext context)
    {
        var stage = ticket.Stage;
        var planned = Array.FindAll(state.Table, entry => entry.Vertex != vertex && stage.Carrier(entry.Vertex) == vertex);
        VertexState[] going = [state.Table[state.Find(vertex)], .. planned];
        Commit(state with { Table = Array.FindAll(state.Table, entry => stage.Carrier(entry.Vertex) != vertex) }, ticket, context);
        foreach (var entry in going)
        {
            InStep(context).Addresses.Remove(entry.Vertex);
        }

        return new Transfer(ticket, Id, going);
    }

    private void Accept(Transfer transfer, IContext context)
    {
        Invariant.Holds(state.Find(transfer.Vertices[0].Vertex) < 0, "a vertex has one owner");
        Learn(transfer.Ticket, context);
        var arrived = Array.ConvertAll(transfer.Vertices, entry => IsLoop(entry, End.Inverse) ? entry with { Inverse = Id } : entry);
        Commit(state with { Table = [.. state.Table, .. arrived] }, transfer.Ticket, context);
        Tell(transfer.Sender, new Placed(Array.ConvertAll(arrived, entry => entry.Vertex)), context);
        foreach (var entry in arrived)
        {
            AnnounceOwner(entry, Id, context);
        }
    }

    private void AnnounceOwner(in VertexState entry, NodeId owner, IContext context)
    {
        foreach (var end in Ends.All)
        {
            if (entry.At(end) != NodeId.None && !IsLoop(entry, end))
            {
                Tell(entry.At(end), new Repoint(dex.Across(entry.Vertex, end), end.Opposite(), owner), context);
            }
        }
    }

    private void Apply(Repoint repoint, IContext context)
    {
        if (state.Find(repoint.Vertex) >= 0)
        {
            state = state.Wire(repoint.Vertex, repoint.End, repoint.Owner);

            // The old cycle is no longer whole, and a poll must not take this node's word that it is.
            if (repoint.Owner == NodeId.None && state.Stage.Sweep == Sweep.Switch)
            {
                state = state with { Stage = state.Stage.Following() };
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
                held.ForEach(repoint => Tell(owner, repoint, context));
            }
        }
    }

    private bool IsLoop(in VertexState entry, End end) => entry.At(end) != NodeId.None && dex.Across(entry.Vertex, end) == entry.Vertex;
}
