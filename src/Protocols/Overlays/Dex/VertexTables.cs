namespace OrleansOverlay.Protocols.Dex;

/// <summary>What a node's table of vertices says.</summary>
internal static class VertexTables
{
    private const int MostOnStack = 64;

    /// <summary>How many vertices of one cycle it has, not counting those that are only planned.</summary>
    public static int Load(this ReadOnlySpan<VertexState> table, int p, Stage stage)
    {
        var (load, firstPlanned) = (0, stage.FirstPlanned(p));
        foreach (ref readonly var entry in table)
        {
            load += entry.Vertex.P == p && entry.Vertex.Index < firstPlanned ? 1 : 0;
        }

        return load;
    }

    /// <returns>The vertex's place in the table, or −1.</returns>
    public static int Find(this ReadOnlySpan<VertexState> table, Vertex vertex)
    {
        var slot = table.Length - 1;
        while (slot >= 0 && table[slot].Vertex != vertex)
        {
            slot--;
        }

        return slot;
    }

    /// <summary>The indexes of the vertices that count in <see cref="Load"/>.</summary>
    public static int[] Indexes(this ReadOnlySpan<VertexState> table, int p, Stage stage)
    {
        var (indexes, count) = (new int[table.Load(p, stage)], 0);
        foreach (ref readonly var entry in table)
        {
            if (entry.Vertex.P == p && !stage.IsPlanned(entry.Vertex))
            {
                indexes[count++] = entry.Vertex.Index;
            }
        }

        return indexes;
    }

    public static NodeId[] Neighbors(this ReadOnlySpan<VertexState> table, NodeId owner)
    {
        var room = table.Length <= MostOnStack ? stackalloc NodeId[3 * table.Length] : new NodeId[3 * table.Length];
        var count = 0;
        foreach (ref readonly var entry in table)
        {
            foreach (var end in Ends.All)
            {
                if (entry.At(end) is var far && far != NodeId.None && far != owner && !far.IsAmong(room[..count]))
                {
                    room[count++] = far;
                }
            }
        }

        return room[..count].ToArray();
    }
}
