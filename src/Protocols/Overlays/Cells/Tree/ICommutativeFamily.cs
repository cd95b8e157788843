namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Directed graphs G₀, G₁, … in which G₀ is the one vertex <see cref="Label.Root"/>, and each graph's vertices are the children of
/// those before (Abraham et al., section 2). The family must be child-neighbour commutative (definition 2.1), with each vertex
/// counted as its own neighbour: the neighbours of a vertex's children are the children of its neighbours.
/// </summary>
/// <remarks>Every member is a pure function, and is called from many threads.</remarks>
public interface ICommutativeFamily
{
    /// <summary>Where a vertex's edges lead, on its own level.</summary>
    IEnumerable<Label> Neighbors(Label vertex);

    /// <summary>
    /// The routing function (section 6): the next vertex, along an edge in either direction, on the way to the vertex of the same level
    /// that the target starts with. It is never called on that vertex.
    /// </summary>
    Label Next(Label vertex, ulong target);

    /// <summary>A vertex's children add every string of this many bits to its label: 1 for two children, 2 for four, 3 for eight.</summary>
    int ChildBits(Label vertex) => 1;

    /// <summary>
    /// The bit that a router adds to a label when it must act as one of that label's descendants.
    /// Any will do where the routing is fully recursive (definition 6.2), but not where it is partially so (6.4).
    /// </summary>
    int Descend(Label label, ulong target) => 0;

    /// <summary>
    /// Among linked vertices of one level, those of the lowest tier split first and merge last. Only a family whose edges do not lead
    /// from each vertex to every other needs tiers, because its local gap does not bound its depth.
    /// </summary>
    int Tier(Label vertex) => 0;
}
