namespace OrleansOverlay.Protocols.Cells;

/// <summary>Asks the owner of a position for its neighbourhood, hop by hop.</summary>
/// <param name="Victims">The crashed nodes that the asker stands in for, if any.</param>
[GenerateSerializer, Immutable, Alias("overlay.cells.FindOwner")]
internal sealed record FindOwner(
    NodeId Asker, int Tag, Position Target, Victims? Victims, RouteProgress? Progress = null, int Hops = 0) : Message
{
    /// <summary>What to send, and where, so that a node takes this search's next hop.</summary>
    public (NodeId To, Message Message) By(NodeId node) => Victims?.Contains(node) == true ? (Asker, new Detour(node, this)) : (node, this);
}

/// <summary>A search whose next hop has crashed, on its way back to the leader, who routes it in that node's stead.</summary>
[GenerateSerializer, Immutable, Alias("overlay.cells.Detour")]
internal sealed record Detour(NodeId Victim, FindOwner Search) : Message;

[GenerateSerializer, Immutable, Alias("overlay.cells.AskNeighborhood")]
internal sealed record AskNeighborhood(int Tag) : Message;

[GenerateSerializer, Immutable, Alias("overlay.cells.TellNeighborhood`1")]
internal sealed record TellNeighborhood<TCell>(int Tag, Neighborhood<TCell>? Here) : Message
    where TCell : Cell;

/// <summary>A survivor tells the leader which of its links led to victims. Together these are the victims' links to survivors.</summary>
/// <param name="Crashed">How many victims there are in all.</param>
[GenerateSerializer, Immutable, Alias("overlay.cells.Witness`1")]
internal sealed record Witness<TCell>(Peer<TCell> Neighbor, Peer<TCell>[] Lost, int Crashed) : Message
    where TCell : Cell;

/// <summary>Has a node take part in healing a mass crash, although it may have lost no link.</summary>
/// <param name="Absorbed">For the node that restores the balance afterwards: the victims' cells that the sender has taken over.</param>
[GenerateSerializer, Immutable, Alias("overlay.cells.Enlist`1")]
internal sealed record Enlist<TCell>(int Survivors, TCell[] Absorbed) : Message
    where TCell : Cell;

/// <summary>Gives a node a new cell with its links, or takes its place away.</summary>
[GenerateSerializer, Immutable, Alias("overlay.cells.AssignCell`1")]
internal sealed record AssignCell<TCell>(Neighborhood<TCell>? Here) : Message
    where TCell : Cell;

/// <summary>Tells a node whose own cell stays which links to make or refresh, and which to drop.</summary>
[GenerateSerializer, Immutable, Alias("overlay.cells.RelinkCells`1")]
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
[GenerateSerializer, Immutable, Alias("overlay.cells.ResumeRepair")]
internal sealed record ResumeRepair : Message;
