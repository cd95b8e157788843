namespace OrleansOverlay.Protocols.Dex;

/// <summary>A node's part of the virtual mapping (definition 2). Its links are exactly the far ends of its vertices' edges.</summary>
/// <param name="Table">Its vertices, and those planned vertices of its clouds that an intermediate edge leads to.</param>
/// <param name="Replica">Its copy of the ledger, if it is the coordinator's node or a backup.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.DexState")]
internal sealed record DexState(NodeId Owner, Stage Stage, VertexState[] Table, Replica? Replica = null) : NodeState, IVertexOwner
{
    private const int MostOnStack = 64;

    public IReadOnlyList<VertexState> Vertices =>
        Stage.Sweep == Sweep.Build ? Array.FindAll(Table, entry => !Stage.IsPlanned(entry.Vertex)) : Table;

    internal override object LinkTable => Table;

    public int Load(int p)
    {
        var load = 0;
        foreach (ref readonly var entry in Table.AsSpan())
        {
            load += entry.Vertex.P == p && !Stage.IsPlanned(entry.Vertex) ? 1 : 0;
        }

        return load;
    }

    /// <returns>The vertex's place in the table, or −1.</returns>
    public int Find(Vertex vertex)
    {
        var slot = Table.Length - 1;
        while (slot >= 0 && Table[slot].Vertex != vertex)
        {
            slot--;
        }

        return slot;
    }

    /// <summary>The indexes of the vertices that it owns in one cycle.</summary>
    public IEnumerable<int> Indexes(int p) => Vertices.Where(entry => entry.Vertex.P == p).Select(entry => entry.Vertex.Index);

    /// <summary>A bound on the degree: three for each vertex, wired yet or not, and one for each intermediate edge.</summary>
    public int EdgeEnds() => Stage.EdgeEnds(Table);

    /// <summary>Points one edge end at a node, and adds the vertex to the table if it is new.</summary>
    public DexState Wire(Vertex vertex, End end, NodeId to) =>
        With((Find(vertex) is >= 0 and var slot ? Table[slot] : vertex.Unwired()).With(end, to));

    /// <summary>Adds a vertex to the table, or replaces its entry.</summary>
    public DexState With(in VertexState entry)
    {
        var slot = Find(entry.Vertex) is >= 0 and var found ? found : Table.Length;
        var table = new VertexState[Math.Max(Table.Length, slot + 1)];
        Table.AsSpan().CopyTo(table);
        table[slot] = entry;
        return this with { Table = table };
    }

    public DexState Without(int slot) => this with { Table = [.. Table.AsSpan(0, slot), .. Table.AsSpan(slot + 1)] };

    public override IReadOnlyList<NodeId> Neighbors() =>
        ListNeighbors(Table.Length <= MostOnStack ? stackalloc NodeId[3 * Table.Length] : new NodeId[3 * Table.Length]).ToArray();

    public override IEnumerable<KeyRange> Ranges() => Table.Select(entry => Stage.RangeOf(entry.Vertex)).OfType<KeyRange>();

    /// <summary>Most changes rewire one edge end, so only the nodes at ends that differ are looked for in both tables.</summary>
    internal override int? LinksChangedSince(NodeState? before)
    {
        if (before is not DexState earlier || Math.Max(Table.Length, earlier.Table.Length) > MostOnStack)
        {
            return null;
        }

        var slots = earlier.Table == Table ? 0 : Math.Max(Table.Length, earlier.Table.Length);
        Span<NodeId> seen = stackalloc NodeId[6 * slots];
        var (count, changed) = (0, 0);
        for (var slot = 0; slot < slots; slot++)
        {
            foreach (var end in Ends.All)
            {
                var (old, now) = (earlier.FarEnd(slot, end), FarEnd(slot, end));
                foreach (var node in old == now ? [] : (ReadOnlySpan<NodeId>)[old, now])
                {
                    if (node != NodeId.None && node != Owner && !node.IsAmong(seen[..count]))
                    {
                        seen[count++] = node;
                        changed += earlier.HasEdgeTo(node) == HasEdgeTo(node) ? 0 : 1;
                    }
                }
            }
        }

        return changed;
    }

    private NodeId FarEnd(int slot, End end) => slot < Table.Length ? Table[slot].At(end) : NodeId.None;

    private bool HasEdgeTo(NodeId node)
    {
        foreach (ref readonly var entry in Table.AsSpan())
        {
            if (entry.Previous == node || entry.Next == node || entry.Inverse == node)
            {
                return true;
            }
        }

        return false;
    }

    private Span<NodeId> ListNeighbors(Span<NodeId> room)
    {
        var count = 0;
        foreach (ref readonly var entry in Table.AsSpan())
        {
            foreach (var end in Ends.All)
            {
                if (entry.At(end) is var far && far != NodeId.None && far != Owner && !far.IsAmong(room[..count]))
                {
                    room[count++] = far;
                }
            }
        }

        return room[..count];
    }
}
