namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// A node's <see cref="DexState"/> while the node works on it. It changes in place, because a new table for every edge end would outlive
/// the young generation, and collecting those takes longer than the protocol. A table that has been shown is copied before it changes.
/// </summary>
internal struct WorkingState(DexState initial)
{
    /// <summary>A table that gains a second cycle grows by this many slots at once, and at rest keeps no more free.</summary>
    private const int Room = 6;

    private VertexState[] slots = initial.Table;
    private int count = initial.Table.Length;
    private bool areSlotsShown = true;

    /// <summary>Null once something has changed.</summary>
    private DexState? shown = initial;

    public Stage Stage { readonly get; set => (field, shown) = (value, null); } = initial.Stage;

    public Replica? Replica { readonly get; set => (field, shown) = (value, null); } = initial.Replica;

    /// <summary>It holds only until the next change.</summary>
    public readonly ReadOnlySpan<VertexState> Table => slots.AsSpan(0, count);

    public readonly object Slots => slots;

    public DexState Show(NodeId owner)
    {
        if (shown is null)
        {
            (slots, areSlotsShown) = (count == slots.Length ? slots : slots[..count], true);
            shown = new DexState(owner, Stage, slots, Replica);
        }

        return shown;
    }

    /// <summary>The same as <see cref="Show"/>, but the node keeps no hold on it.</summary>
    public readonly DexState Copy(NodeId owner) => shown ?? new DexState(owner, Stage, Table.ToArray(), Replica);

    public readonly int Load(int p) => Table.Load(p, Stage);

    /// <inheritdoc cref="VertexTables.Find"/>
    public readonly int Find(Vertex vertex) => Table.Find(vertex);

    /// <summary>Points one edge end at a node, and adds the vertex to the table if it is new.</summary>
    public void Wire(Vertex vertex, End end, NodeId to)
    {
        ref var entry = ref EntryOf(vertex);
        entry = entry.With(end, to);
    }

    /// <summary>Adds a vertex to the table, or replaces its entry.</summary>
    public void Put(in VertexState entry) => EntryOf(entry.Vertex) = entry;

    public VertexState TakeOut(int slot)
    {
        var entry = Table[slot];
        Open(count);
        Table[(slot + 1)..].CopyTo(slots.AsSpan(slot));
        if (slots.Length - --count > (Stage.IsRebuilding ? 2 * Room : Room))
        {
            slots = slots[..(count + 1)];
        }

        return entry;
    }

    private ref VertexState EntryOf(Vertex vertex)
    {
        var slot = Find(vertex);
        Open(slot < 0 ? count + 1 : count);
        if (slot < 0)
        {
            slots[slot = count++] = vertex.Unwired();
        }

        return ref slots[slot];
    }

    /// <summary>Makes the slots this node's alone, with room for so many entries.</summary>
    private void Open(int entries)
    {
        if (areSlotsShown || entries > slots.Length)
        {
            // A table that was shown will be shown again, and then it must have no free slot.
            var own = new VertexState[areSlotsShown ? entries : entries + (Stage.HasTwoCycles ? Room : 1)];
            Table.CopyTo(own);
            (slots, areSlotsShown) = (own, false);
        }

        shown = null;
    }
}
