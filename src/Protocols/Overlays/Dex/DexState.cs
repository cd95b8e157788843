namespace OrleansOverlay.Protocols.Dex;

/// <summary>A node's part of the virtual mapping (definition 2). Its links are exactly the far ends of its vertices' edges.</summary>
/// <param name="Table">Its vertices, and those planned vertices of its clouds that an intermediate edge leads to.</param>
/// <param name="Replica">Its copy of the ledger, if it is the coordinator's node or a backup.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.DexState")]
internal sealed record DexState(NodeId Owner, Stage Stage, VertexState[] Table, Replica? Replica = null) : NodeState, IVertexOwner
{
    public IReadOnlyList<VertexState> Vertices =>
        Stage.Sweep == Sweep.Build ? Array.FindAll(Table, entry => !Stage.IsPlanned(entry.Vertex)) : Table;

    public int Load(int p) => Table.Load(p, Stage);

    public int[] Indexes(int p) => Table.Indexes(p, Stage);

    public override IReadOnlyList<NodeId> Neighbors() => Table.Neighbors(Owner);

    public override IEnumerable<KeyRange> Ranges() => Table.Select(entry => Stage.RangeOf(entry.Vertex)).OfType<KeyRange>();

    internal override int? LinksChangedSince(NodeState? before) => Table.LinksChangedSince(before, Owner);
}
