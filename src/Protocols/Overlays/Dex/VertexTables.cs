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

    /// <summary>Most changes rewire one edge end, so only the nodes at ends that differ are looked for in both tables.</summary>
    /// <inheritdoc cref="NodeState.LinksChangedSince"/>
    public static int? LinksChangedSince(this ReadOnlySpan<VertexState> table, NodeState? before, NodeId owner)
    {
        if (before is not DexState { Table: var earlier } || Math.Max(table.Length, earlier.Length) is var slots && slots > MostOnStack)
        {
            return null;
        }

        Span<NodeId> seen = stackalloc NodeId[6 * slots];
        var (count, changed) = (0, 0);
        for (var slot = 0; slot < slots; slot++)
        {
            var (was, now) = (slot < earlier.Length ? earlier[slot] : default, slot < table.Length ? table[slot] : default);
            foreach (var end in was == now ? [] : Ends.All)
            {
                foreach (var node in was.At(end) == now.At(end) ? [] : (ReadOnlySpan<NodeId>)[was.At(end), now.At(end)])
                {
                    if (node != NodeId.None && node != owner && !node.IsAmong(seen[..count]))
                    {
                        seen[count++] = node;
                        changed += HasEdgeTo(earlier, node) == HasEdgeTo(table, node) ? 0 : 1;
                    }
                }
            }
        }

        return changed;
    }

    private static bool HasEdgeTo(ReadOnlySpan<VertexState> table, NodeId node)
    {
        foreach (ref readonly var entry in table)
        {
            if (entry.Previous == node || entry.Next == node || entry.Inverse == node)
            {
                return true;
            }
        }

        return false;
    }
}
