namespace OrleansOverlay.Protocols.Cells;

/// <summary>Asks the owner of a position for its neighbourhood, hop by hop.</summary>
[GenerateSerializer, Immutable]
internal sealed record FindOwner(NodeId Asker, int Tag, Position Target, RouteProgress? Progress = null, int Hops = 0) : Message;

/// <summary>A search whose next hop has crashed, on its way to the heir, who routes it in that node's stead.</summary>
[GenerateSerializer, Immutable]
internal sealed record Detour(FindOwner Search) : Message;

[GenerateSerializer, Immutable]
internal sealed record AskNeighborhood(int Tag) : Message;

[GenerateSerializer, Immutable]
internal sealed record TellNeighborhood<TCell>(int Tag, Neighborhood<TCell>? Here) : Message
    where TCell : Cell;

/// <summary>A neighbour of a crashed node tells the heir so. Together these are the crashed node's links.</summary>
[GenerateSerializer, Immutable]
internal sealed record Witness<TCell>(Peer<TCell> Neighbor) : Message
    where TCell : Cell;

/// <summary>Gives a node a new cell with its links, or takes its place away.</summary>
[GenerateSerializer, Immutable]
internal sealed record AssignCell<TCell>(Neighborhood<TCell>? Here) : Message
    where TCell : Cell;

/// <summary>Tells a node whose own cell stays which links to make or refresh, and which to drop.</summary>
[GenerateSerializer, Immutable]
internal sealed record RelinkCells<TCell>(Peer<TCell>[] Linked, NodeId[] Dropped) : Message
    where TCell : Cell
{
    /// <summary>Most links keep their index, and the array is copied once unless its length changes.</summary>
    public Peer<TCell>[] ApplyTo(Peer<TCell>[] links)
    {
        var (merged, count) = ((Peer<TCell>[])links.Clone(), links.Length);
        foreach (var id in Dropped)
        {
            if (IndexOf(id, merged.AsSpan(0, count)) is var index && index < count)
            {
                merged[index] = merged[--count];
            }
        }

        foreach (var peer in Linked)
        {
            var index = IndexOf(peer.Id, merged.AsSpan(0, count));
            if (index == merged.Length)
            {
                Array.Resize(ref merged, index + Linked.Length);
            }

            (merged[index], count) = (peer, Math.Max(count, index + 1));
        }

        return count == merged.Length ? merged : merged[..count];
    }

    private static int IndexOf(NodeId id, ReadOnlySpan<Peer<TCell>> links)
    {
        var index = 0;
        while (index < links.Length && (links[index].Id.Serial != id.Serial || links[index].Id != id))
        {
            index++;
        }

        return index;
    }
}

/// <summary>Wakes a repair that waited for its messages to arrive.</summary>
[GenerateSerializer, Immutable]
internal sealed record ResumeRepair : Message;
