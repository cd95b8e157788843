namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>Makes the plane's nodes. A layer above, such as quorums, overrides it to keep state of its own beside each cell.</summary>
internal class PlaneNodes
{
    public virtual Node Create(Identity identity, Voronoi protocol, CellState<VoronoiCell>? restored) =>
        new CellNode<VoronoiCell>(identity, protocol, restored);

    /// <summary>The state that a census gives a node: its new cell and links, with what else it held before.</summary>
    public virtual NodeState Restore(CellState<VoronoiCell> planned, NodeState before) => planned;
}
