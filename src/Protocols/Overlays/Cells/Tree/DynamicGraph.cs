namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Definition 3.1: a leaf links to each of its neighbours on its own level, or to that vertex's ancestor, or to all its
/// descendants.
/// </summary>
internal static class DynamicGraph
{
    public static bool HasEdge(this ICommutativeFamily family, Branch from, Branch to)
    {
        foreach (var vertex in family.EdgesOf(from))
        {
            if (vertex.Overlaps(to.Label))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Every edge among cells that share out the tree, as indexes of cells.</summary>
    public static IEnumerable<(int From, int To)> Edges(this ICommutativeFamily family, IReadOnlyList<Branch> cells)
    {
        int[] order = [.. Enumerable.Range(0, cells.Count).OrderBy(i => cells[i].Label.Bits)];
        var starts = Array.ConvertAll(order, i => cells[i].Label.Bits);
        foreach (var from in order)
        {
            foreach (var vertex in family.EdgesOf(cells[from]))
            {
                var found = Array.BinarySearch(starts, vertex.Bits);
                for (var at = found >= 0 ? found : ~found - 1; at < order.Length && vertex.Overlaps(cells[order[at]].Label); at++)
                {
                    yield return (from, order[at]);
                }
            }
        }
    }

    /// <summary>The links whose ends are more than a level apart, lower end first.</summary>
    public static IEnumerable<(int Low, int High)> SteepLinks(this ICommutativeFamily family, IReadOnlyList<Branch> cells) =>
        from edge in family.Edges(cells)
        let rise = cells[edge.To].Level - cells[edge.From].Level
        where Math.Abs(rise) > 1
        select rise > 0 ? (edge.From, edge.To) : (edge.To, edge.From);

    private static IEnumerable<Label> EdgesOf(this ICommutativeFamily family, Branch cell) =>
        cell.SpareBits == 0 ? family.Neighbors(cell.Label) : cell.Leaves().SelectMany(family.Neighbors);
}
