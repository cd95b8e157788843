namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>
/// A whole skip graph, straight from its definition: thesis 4.4.1, 5.2.2 and 5.3.3. Nodes are numbered in the order of their keys.
/// The census and the check use it, and so do experiments too large to grow by messages.
/// </summary>
internal sealed class SkipLayout
{
    private readonly string[] vectors;

    /// <param name="vectors">The membership vectors, all of one length.</param>
    public SkipLayout(string[] vectors)
    {
        this.vectors = vectors;
        Rungs = new (int, int)[vectors.Length][];
        Link([.. Enumerable.Range(0, vectors.Length)], 0);
    }

    public int Count => vectors.Length;

    /// <summary>Each node's links, level by level.</summary>
    public (int Left, int Right)[][] Rungs { get; }

    public static SkipLayout Draw(int nodes, SkipSettings settings, Random random) =>
        new([.. Enumerable.Range(0, nodes).Select(_ => settings.DrawVector(random))]);

    public int[] Neighbors(int node) => [.. Rungs[node].SelectMany(rung => (int[])[rung.Left, rung.Right]).Distinct()];

    /// <summary>Rings are split until that would leave one with fewer than <paramref name="leastSize"/> nodes.</summary>
    public int[] BucketLevels(int leastSize)
    {
        var levels = new int[Count];
        Descend([.. Enumerable.Range(0, Count)], 0);
        return levels;

        void Descend(int[] ring, int level)
        {
            if (Split(ring, level) is { Length: > 0 } above && Array.TrueForAll(above, part => part.Length >= leastSize))
            {
                Array.ForEach(above, part => Descend(part, level + 1));
            }
            else
            {
                Array.ForEach(ring, node => levels[node] = level);
            }
        }
    }

    /// <summary>For each node, the nodes whose maximal edge leads to it.</summary>
    public ILookup<int, int> MaximalFrom() =>
        Enumerable.Range(0, Count).Where(node => Rungs[node].Length > 0).ToLookup(node => Rungs[node][^1].Right);

    /// <summary>The sparse expander of two nodes or more: the ends of each node's edges.</summary>
    public int[][] Expander(WalkEdges edges, int bucketSize = SkipSettings.BucketSize)
    {
        if (edges == WalkEdges.Bucket)
        {
            return [.. Rungs.Zip(BucketLevels(bucketSize), (rungs, level) =>
                new[] { rungs[0].Left, rungs[0].Right, rungs[level].Left, rungs[level].Right })];
        }

        var from = MaximalFrom();
        return [.. Rungs.Select((rungs, node) => (int[])[rungs[0].Left, rungs[0].Right, .. from[node].Union([rungs[^1].Right])])];
    }

    /// <summary>The chance that a search for a random prefix ends at each node (5.3.1).</summary>
    public double[] HotStart()
    {
        var chances = new double[Count];
        Descend([.. Enumerable.Range(0, Count)], 0, 1);
        return chances;

        void Descend(int[] ring, int level, double chance)
        {
            if (ring.Length > 1 && Split(ring, level) is { Length: > 0 } above)
            {
                Array.ForEach(above, part => Descend(part, level + 1, chance / above.Length));
            }
            else
            {
                Array.ForEach(ring, node => chances[node] = chance / ring.Length);
            }
        }
    }

    private void Link(int[] ring, int level)
    {
        var above = ring.Length > 1 ? Split(ring, level) : [];
        Array.ForEach(above, part => Link(part, level + 1));
        for (var i = 0; i < ring.Length; i++)
        {
            // The highest ring is reached first, and says how many levels the node has.
            var rungs = Rungs[ring[i]] ??= new (int, int)[ring.Length > 1 ? level + 1 : level];
            if (ring.Length > 1)
            {
                rungs[level] = (ring[(i + ring.Length - 1) % ring.Length], ring[(i + 1) % ring.Length]);
            }
        }
    }

    /// <summary>The rings one level up, none of them empty.</summary>
    private int[][] Split(int[] ring, int level) =>
        level < vectors[0].Length ? [.. ring.GroupBy(node => vectors[node][level]).Select(part => part.ToArray())] : [];
}
