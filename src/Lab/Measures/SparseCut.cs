namespace OrleansOverlay.Lab.Measures;

/// <summary>The sparsest of the cuts that split the Fiedler order in two, which Cheeger's inequality puts within √(2·gap).</summary>
/// <param name="Side">The side with fewer edge ends, its deepest node first.</param>
/// <param name="Conductance">The share of that side's edge ends that cross the cut.</param>
internal sealed record SparseCut(IReadOnlyList<int> Side, double Conductance)
{
    /// <summary>Finds that cut in a graph.</summary>
    public static SparseCut Of(Graph graph, int maxIterations = Spectrum.DefaultIterations)
    {
        var fiedler = Spectrum.Of(graph, maxIterations).Fiedler();
        var order = Enumerable.Range(0, graph.Count).OrderBy(node => fiedler[node]).ToArray();
        var inside = new bool[graph.Count];
        var (crossing, volume) = (0, 0);
        var best = (Conductance: 1.0, Size: Math.Min(1, graph.Count), IsSmaller: true);
        for (var size = 1; size < order.Length; size++)
        {
            var node = order[size - 1];
            foreach (var end in graph[node])
            {
                crossing += end == node ? 0 : inside[end] ? -1 : 1;
            }

            inside[node] = true;
            volume += graph.Degree(node);
            var conductance = (double)crossing / Math.Max(1, Math.Min(volume, graph.Volume - volume));
            best = conductance < best.Conductance ? (conductance, size, 2L * volume <= graph.Volume) : best;
        }

        return new SparseCut(best.IsSmaller ? order[..best.Size] : [.. Enumerable.Reverse(order[best.Size..])], best.Conductance);
    }

    /// <summary>For each node, how many of its edges cross the cut.</summary>
    internal int[] Crossings(Graph graph)
    {
        var inside = Side.ToHashSet();
        var crossings = new int[graph.Count];
        foreach (var (from, to) in graph.Edges.Where(edge => inside.Contains(edge.From) != inside.Contains(edge.To)))
        {
            crossings[from]++;
            crossings[to]++;
        }

        return crossings;
    }
}
