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

    public int Load(int p) => Table.Load(p, Stage);

    public int[] Indexes(int p) => Table.Indexes(p, Stage);

    public override IReadOnlyList<NodeId> Neighbors() => Table.Neighbors(Owner);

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
}
