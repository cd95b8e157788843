namespace OrleansOverlay.Protocols.Dex;

/// <summary>Paths in a p-cycle, each as its vertices from first to last. By fact 1 each is also a path in the network.</summary>
internal sealed class Paths(PCycle cycle)
{
    private const int Landmarks = 8;
    private const int LongestArc = 12;

    // A breadth-first tree for each landmark. An entry holds a vertex's depth plus one, and in its low two bits the end that leads up.
    private readonly Lazy<byte[]>[] trees =
        [.. Enumerable.Range(0, Landmarks).Select(landmark => new Lazy<byte[]>(() => Grow(cycle, Root(cycle.P, landmark))))];

    /// <summary>A shortest path to vertex 0, where the coordinator is.</summary>
    public int[] ToZero(int from) => Climb(trees[0].Value, from);

    /// <summary>A path of O(log p) edges, found in as much time. A rebuild needs one for each new vertex.</summary>
    public int[] Short(int from, int to)
    {
        if (to >= from && to - from <= LongestArc)
        {
            return [.. Enumerable.Range(from, to - from + 1)];
        }

        var tree = trees[0].Value;
        foreach (var landmark in trees)
        {
            tree = Detour(landmark.Value) < Detour(tree) ? landmark.Value : tree;
        }

        var (up, down) = (Climb(tree, from), Climb(tree, to));
        var shared = 1;
        while (shared < Math.Min(up.Length, down.Length) && up[^(shared + 1)] == down[^(shared + 1)])
        {
            shared++;
        }

        Array.Reverse(down);
        return [.. up.AsSpan(0, up.Length - shared + 1), .. down.AsSpan(shared)];

        int Detour(byte[] entries) => (entries[from] >> 2) + (entries[to] >> 2);
    }

    /// <summary>A shortest path from any of these vertices, by a search from both sides that visits about √p of them.</summary>
    public int[] Shortest(IEnumerable<int> from, int to)
    {
        var (forward, backward) = (new Search(cycle, from), new Search(cycle, [to]));
        int? meeting = forward.HasReached(to) ? to : null;
        while (meeting is null)
        {
            meeting = forward.Width <= backward.Width ? forward.Widen(backward) : backward.Widen(forward);
        }

        return [.. forward.Back(meeting.Value).Reverse(), .. backward.Back(meeting.Value).Skip(1)];
    }

    // Multiples of an irrational number, because a simple fraction of p lies only a few edges from vertex 0.
    private static int Root(int p, int landmark) => (int)(landmark * Math.Sqrt(2) % 1 * p);

    private static byte[] Grow(PCycle cycle, int root)
    {
        var tree = new byte[cycle.P];
        tree[root] = 1 << 2;
        var queue = new Queue<int>([root]);
        while (queue.TryDequeue(out var x))
        {
            foreach (var end in Ends.All)
            {
                if (cycle.Across(x, end) is var y && tree[y] == 0)
                {
                    tree[y] = checked((byte)((((tree[x] >> 2) + 1) << 2) | (int)end.Opposite()));
                    queue.Enqueue(y);
                }
            }
        }

        return tree;
    }

    private int[] Climb(byte[] tree, int from)
    {
        var path = new int[tree[from] >> 2];
        path[0] = from;
        for (var i = 1; i < path.Length; i++)
        {
            path[i] = cycle.Across(path[i - 1], (End)(tree[path[i - 1]] & 3));
        }

        return path;
    }

    private sealed class Search
    {
        private readonly PCycle cycle;
        private readonly Dictionary<int, int> parents;
        private List<int> frontier;

        public Search(PCycle cycle, IEnumerable<int> roots)
        {
            (this.cycle, frontier) = (cycle, [.. roots]);
            parents = frontier.ToDictionary(root => root);
        }

        public int Width => frontier.Count;

        public bool HasReached(int x) => parents.ContainsKey(x);

        /// <summary>Goes one level deeper, and returns the first vertex that the other search has reached too.</summary>
        public int? Widen(Search other)
        {
            var level = frontier;
            frontier = new List<int>(2 * level.Count);
            foreach (var x in level)
            {
                foreach (var end in Ends.All)
                {
                    if (cycle.Across(x, end) is var y && parents.TryAdd(y, x))
                    {
                        if (other.HasReached(y))
                        {
                            return y;
                        }

                        frontier.Add(y);
                    }
                }
            }

            return null;
        }

        public IEnumerable<int> Back(int x)
        {
            for (; parents[x] != x; x = parents[x])
            {
                yield return x;
            }

            yield return x;
        }
    }
}
