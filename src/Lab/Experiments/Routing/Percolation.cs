namespace OrleansOverlay.Lab.Experiments;

/// <summary>
/// A small-world percolation graph on a line or a square mesh: nodes at distance r are linked with chance 1/r^d (thesis 4.2.1).
/// A node's links are drawn when a route first looks at them. Each pair is decided once, so this is exactly the model.
/// </summary>
/// <param name="side">Nodes along each dimension.</param>
/// <param name="kept">The chance that a link longer than the mesh's own is kept (figure 4.6).</param>
internal sealed class Percolation(int dimensions, int side, Random random, double kept = 1) : RoutingGraph
{
    private readonly Dictionary<int, int[]> drawn = [];
    private readonly Dictionary<int, List<int>> linkedFrom = [];

    public override int Count => dimensions == 1 ? side : side * side;

    public override int Distance(int node, int target) =>
        Math.Abs((node % side) - (target % side)) + Math.Abs((node / side) - (target / side));

    public override int[] LinksOf(int node)
    {
        if (drawn.TryGetValue(node, out var known))
        {
            return known;
        }

        var links = linkedFrom.Remove(node, out var earlier) ? earlier : [];
        foreach (var other in Draw(node).Where(other => !drawn.ContainsKey(other)))
        {
            links.Add(other);
            (linkedFrom.TryGetValue(other, out var theirs) ? theirs : linkedFrom[other] = []).Add(node);
        }

        return drawn[node] = [.. links];
    }

    /// <summary>Each route gets a graph of its own.</summary>
    protected override void BeforeRoute()
    {
        drawn.Clear();
        linkedFrom.Clear();
    }

    /// <summary>Goes through the offsets by distance, skipping ahead at the last one's chance and thinning to the next one's.</summary>
    private IEnumerable<int> Draw(int node)
    {
        var (index, chance) = (-1.0, 1.0);
        while (true)
        {
            index += chance >= 1 ? 1 : 1 + Math.Floor(Math.Log(1 - random.NextDouble()) / Math.Log(1 - chance));
            if (index >= (dimensions == 1 ? 2.0 * side : 8.0 * side * side))
            {
                yield break;
            }

            var (dx, dy) = Offset((long)index);
            var distance = Math.Abs(dx) + Math.Abs(dy);
            var (x, y, bound) = ((node % side) + dx, (node / side) + dy, chance);
            chance = distance == 1 ? 1 : kept / Math.Pow(distance, dimensions);
            if (random.NextDouble() * bound < chance && x >= 0 && x < side && y >= 0 && y < Count / side)
            {
                yield return (int)((y * side) + x);
            }
        }
    }

    /// <summary>A line has 2 offsets at each distance r, and a square mesh 4r.</summary>
    private (long X, long Y) Offset(long index)
    {
        if (dimensions == 1)
        {
            return ((index % 2 == 0 ? 1 : -1) * ((index / 2) + 1), 0);
        }

        var r = (long)((1 + Math.Sqrt(1 + (2.0 * index))) / 2);
        var (quadrant, along) = Math.DivRem(index - (2 * r * (r - 1)), r);
        return quadrant switch { 0 => (r - along, along), 1 => (-along, r - along), 2 => (along - r, -along), _ => (along, along - r) };
    }
}
