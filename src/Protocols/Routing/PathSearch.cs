namespace OrleansOverlay.Protocols.Routing;

/// <summary>
/// An undirected graph whose edges follow from its vertices' numbers, so any node can plan a path in it.
/// </summary>
internal interface IImplicitGraph
{
    void AddNeighbors(int vertex, List<int> neighbors);
}

/// <summary>
/// A breadth-first search from both ends of a path, which always widens the narrower side by a whole level. So the
/// first meeting lies on a shortest path. Each thread keeps one search's tables for its lookups, and a lookup
/// allocates only the path that it finds.
/// </summary>
internal sealed class PathSearch
{
    [ThreadStatic]
    private static PathSearch? ofThisThread;

    private readonly Side forward = new();
    private readonly Side backward = new();
    private readonly List<int> path = [];

    public static PathSearch OfThisThread => ofThisThread ??= new PathSearch();

    /// <summary>Begins a search whose paths may start at any of these vertices.</summary>
    public PathSearch From(IEnumerable<int> roots)
    {
        forward.Clear();
        foreach (var root in roots)
        {
            forward.Reach(root, root);
        }

        return this;
    }

    /// <summary>
    /// A shortest path, first vertex to last. Further targets in the same graph reuse the forward side.
    /// </summary>
    public int[] To(int target, IImplicitGraph graph)
    {
        forward.FinishLevel(graph);
        backward.Clear();
        backward.Reach(target, target);
        int? meeting = forward.HasReached(target) ? target : null;
        while (meeting is null)
        {
            Invariant.Holds(forward.Width > 0 && backward.Width > 0, "a path leads to the target");
            meeting = forward.Width <= backward.Width ? forward.Widen(graph, backward) : backward.Widen(graph, forward);
        }

        path.Clear();
        forward.AddAncestors(meeting.Value, path);
        path.Reverse();
        path.Add(meeting.Value);
        backward.AddAncestors(meeting.Value, path);
        return [.. path];
    }

    private sealed class Side
    {
        private readonly Dictionary<int, int> parents = [];
        private readonly Queue<int> frontier = [];
        private readonly List<int> neighbors = [];
        private int leftInLevel;

        public int Width => frontier.Count;

        public void Clear()
        {
            parents.Clear();
            frontier.Clear();
            leftInLevel = 0;
        }

        public bool HasReached(int x) => parents.ContainsKey(x);

        /// <param name="parent">A root is its own.</param>
        /// <returns>Whether the vertex is new to this side.</returns>
        public bool Reach(int x, int parent)
        {
            var isNew = parents.TryAdd(x, parent);
            if (isNew)
            {
                frontier.Enqueue(x);
            }

            return isNew;
        }

        /// <summary>Goes one level deeper, and returns the first vertex that the other side has reached too.</summary>
        public int? Widen(IImplicitGraph graph, Side other)
        {
            leftInLevel = frontier.Count;
            int? meeting = null;
            while (meeting is null && leftInLevel > 0)
            {
                meeting = Expand(graph, other);
            }

            return meeting;
        }

        /// <summary>A meeting cuts a level short, and half a level could give the next target a longer path.</summary>
        public void FinishLevel(IImplicitGraph graph)
        {
            while (leftInLevel > 0)
            {
                Expand(graph, other: null);
            }
        }

        public void AddAncestors(int x, List<int> path)
        {
            for (; parents[x] != x; x = parents[x])
            {
                path.Add(parents[x]);
            }
        }

        private int? Expand(IImplicitGraph graph, Side? other)
        {
            var x = frontier.Dequeue();
            leftInLevel--;
            neighbors.Clear();
            graph.AddNeighbors(x, neighbors);
            int? meeting = null;
            foreach (var y in neighbors)
            {
                if (Reach(y, x) && other?.HasReached(y) == true)
                {
                    meeting ??= y;
                }
            }

            return meeting;
        }
    }
}
