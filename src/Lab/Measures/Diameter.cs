namespace OrleansOverlay.Lab.Measures;

/// <summary>The longest shortest path in a graph's largest component: exact where that is cheap, and otherwise two bounds.</summary>
internal readonly record struct Diameter(int AtLeast, int AtMost)
{
    /// <summary>About a second's work, which is enough for an expander of 12,000 nodes.</summary>
    public const long DefaultEdgeVisits = 200_000_000;

    private const int SourcesAtOnce = 64;

    /// <summary>Whether the two bounds have met.</summary>
    public bool IsExact => AtLeast == AtMost;

    /// <summary>Searches until the diameter is exact, or until it has visited this many edges.</summary>
    public static Diameter Of(Graph graph, long maxEdgeVisits = DefaultEdgeVisits)
    {
        if (graph.Count == 0)
        {
            return default;
        }

        // The last node that a search reaches is far out, so searching from the end of this order finds long paths first.
        var sources = graph.Components()[0].Reverse().ToArray();
        var (atLeast, atMost, visits) = (0, sources.Length - 1, 0L);
        foreach (var batch in sources.Chunk(SourcesAtOnce))
        {
            var (least, most) = Eccentricities(graph, batch, ref visits);
            (atLeast, atMost) = (Math.Max(atLeast, most), Math.Min(atMost, 2 * least));
            if (atLeast == atMost || (visits > maxEdgeVisits && batch[^1] != sources[^1]))
            {
                return new Diameter(atLeast, atMost);
            }
        }

        return new Diameter(atLeast, atLeast);
    }

    public override string ToString() => IsExact ? $"{AtLeast}" : $"{AtLeast} to {AtMost}";

    /// <summary>Breadth-first search from many sources at once, with one bit for each.</summary>
    private static (int Least, int Most) Eccentricities(Graph graph, int[] sources, ref long visits)
    {
        var (seen, fresh, arriving) = (new ulong[graph.Count], new ulong[graph.Count], new ulong[graph.Count]);
        var (frontier, next) = (sources.ToList(), new List<int>());
        for (var bit = 0; bit < sources.Length; bit++)
        {
            seen[sources[bit]] = fresh[sources[bit]] = 1UL << bit;
        }

        var (everySource, least, depth) = (ulong.MaxValue >> (SourcesAtOnce - sources.Length), 0, -1);
        for (; frontier.Count > 0; depth++)
        {
            var spreading = 0UL;
            foreach (var node in frontier)
            {
                visits += graph.Degree(node);
                foreach (var neighbor in graph[node])
                {
                    var news = fresh[node] & ~seen[neighbor];
                    if (news != 0 && arriving[neighbor] == 0)
                    {
                        next.Add(neighbor);
                    }

                    seen[neighbor] |= news;
                    arriving[neighbor] |= news;
                    spreading |= news;
                }

                fresh[node] = 0;
            }

            least += spreading == everySource ? 1 : 0;
            (fresh, arriving, frontier, next) = (arriving, fresh, next, frontier);
            next.Clear();
        }

        return (least, depth);
    }
}
