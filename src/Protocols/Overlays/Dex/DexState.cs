namespace OrleansOverlay.Protocols.Dex;

/// <summary>A node's part of the virtual mapping (definition 2). Its links are exactly the far ends of its vertices' edges.</summary>
/// <param name="Table">Its vertices, and those planned vertices of its clouds that an intermediate edge leads to.</param>
/// <param name="Replica">The last copy of the ledger that it was sent. It is current while its host is a neighbour.</param>
[GenerateSerializer, Immutable]
internal sealed record DexState(NodeId Owner, Stage Stage, VertexState[] Table, Replica? Replica = null) : NodeState, IVertexOwner
{
    private const int MostOnStack = 64;

    public IReadOnlyList<VertexState> Vertices =>
        Stage.Sweep == Sweep.Build ? Array.FindAll(Table, entry => !Stage.IsPlanned(entry.Vertex)) : Table;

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

    /// <summary>Points one edge end at a node, and adds the vertex to the table if it is new.</summary>
    public DexState Wire(Vertex vertex, End end, NodeId to)
    {
        var slot = Find(vertex);
        VertexState[] table = slot < 0 ? [.. Table, vertex.Unwired()] : [.. Table];
        ref var entry = ref table[slot < 0 ? Table.Length : slot];
        entry = entry.With(end, to);
        return this with { Table = table };
    }

    public override IReadOnlyList<NodeId> Neighbors() =>
        ListNeighbors(Table.Length <= MostOnStack ? stackalloc NodeId[3 * Table.Length] : new NodeId[3 * Table.Length]).ToArray();

    public override IEnumerable<KeyRange> Ranges() => Table.Select(entry => Stage.RangeOf(entry.Vertex)).OfType<KeyRange>();

    internal override int? LinksChangedSince(NodeState? before)
    {
        if (before is not DexState earlier || Math.Max(Table.Length, earlier.Table.Length) > MostOnStack)
        {
            return null;
        }

        if (earlier.Table == Table)
        {
            return 0;
        }

        var old = earlier.ListNeighbors(stackalloc NodeId[3 * earlier.Table.Length]);
        var now = ListNeighbors(stackalloc NodeId[3 * Table.Length]);
        var kept = 0;
        foreach (var neighbor in now)
        {
            kept += neighbor.IsAmong(old) ? 1 : 0;
        }

        return old.Length + now.Length - (2 * kept);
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
