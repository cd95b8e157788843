namespace OrleansOverlay.Protocols.Cells;

/// <summary>Works out the links after some nodes change cells, from those nodes' old neighbourhoods alone.</summary>
internal sealed class Relinking<TCell>(
    CellProtocol<TCell> protocol, Dictionary<NodeId, TCell?> changes, IReadOnlyList<Neighborhood<TCell>?> before)
    where TCell : Cell
{
    private readonly Dictionary<NodeId, Outsider> outsiders = [];

    /// <summary>Each changed node's new neighbourhood. Enumerate it before <see cref="Outsiders"/>.</summary>
    /// <remarks>The old neighbourhoods come in the order of the changes.</remarks>
    public IEnumerable<(NodeId Node, Neighborhood<TCell>? Here)> Insiders()
    {
        foreach (var link in before.SelectMany(old => old?.Links ?? []))
        {
            if (!outsiders.ContainsKey(link.Id) && !changes.ContainsKey(link.Id))
            {
                outsiders[link.Id] = new Outsider(link);
            }
        }

        return changes.Zip(before, (change, old) => (change.Key, Relink(change.Key, change.Value, old)));
    }

    /// <summary>One message for each other node that gains a link, loses one, or holds a cell that has changed.</summary>
    public IEnumerable<(NodeId Node, RelinkCells<TCell> Message)> Outsiders() => outsiders.Values
        .Where(outsider => outsider.Linked.Count + outsider.Dropped.Count > 0)
        .Select(outsider => (outsider.Peer.Id, new RelinkCells<TCell>([.. outsider.Linked], [.. outsider.Dropped])));

    private Neighborhood<TCell>? Relink(NodeId node, TCell? cell, Neighborhood<TCell>? old)
    {
        foreach (var link in old?.Links ?? [])
        {
            outsiders.GetValueOrDefault(link.Id)?.WasLinkedTo = node;
        }

        var reshaped = !Equals(cell, old?.Cell);
        var links = new List<Peer<TCell>>(old?.Links.Length ?? 0);
        foreach (var outsider in outsiders.Values)
        {
            // A link between two cells that both stay as they were stays too.
            var was = outsider.WasLinkedTo == node;
            if (reshaped ? cell is not null && protocol.Linked(cell, outsider.Peer.Cell) : was)
            {
                links.Add(outsider.Peer);
                if (reshaped)
                {
                    outsider.Linked.Add(new(node, cell!));
                }
            }
            else if (was)
            {
                outsider.Dropped.Add(node);
            }
        }

        if (cell is null)
        {
            return null;
        }

        foreach (var (other, theirs) in changes)
        {
            if (other != node && theirs is not null && protocol.Linked(cell, theirs))
            {
                links.Add(new(other, theirs));
            }
        }

        return new(node, cell, [.. links]);
    }

    private sealed class Outsider(Peer<TCell> peer)
    {
        public Peer<TCell> Peer => peer;

        public NodeId WasLinkedTo { get; set; }

        public List<Peer<TCell>> Linked { get; } = [];

        public List<NodeId> Dropped { get; } = [];
    }
}
