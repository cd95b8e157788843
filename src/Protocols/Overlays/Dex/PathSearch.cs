namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// A breadth-first search from both ends of a path, which always widens the narrower side by a whole level. So the first meeting
/// lies on a shortest path. Each thread keeps one search's tables, and a lookup allocates only the path that it finds.
/// </summary>
internal sealed class PathSearch
{
    [ThreadStatic]
    private static PathSearch? ofThisThread;

    private readonly Side forward = new();
    private readonly Side backward = new();
    private readonly List<int> path = [];

    public static PathSearch OfThisThread => ofThisThread ??= new PathSearch();

    public int[] Run(PCycle cycle, IEnumerable<int> from, int to)
    {
        forward.Clear();
        backward.Clear();
        foreach (var root in from)
        {
            forward.Reach(root, root);
        }

        Invariant.Holds(forward.Width > 0, "a path starts somewhere");
        backward.Reach(to, to);
        int? meeting = forward.HasReached(to) ? to : null;
        while (meeting is null)
        {
            meeting = forward.Width <= backward.Width ? forward.Widen(cycle, backward) : backward.Widen(cycle, forward);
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

        public int Width => frontier.Count;

        public void Clear()
        {
            parents.Clear();
            frontier.Clear();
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
        public int? Widen(PCycle cycle, Side other)
        {
            for (var left = frontier.Count; left > 0; left--)
            {
                var x = frontier.Dequeue();
                foreach (var end in Ends.All)
                {
                    if (cycle.Across(x, end) is var y && Reach(y, x) && other.HasReached(y))
                    {
                        return y;
                    }
                }
            }

            return null;
        }

        public void AddAncestors(int x, List<int> path)
        {
            for (; parents[x] != x; x = parents[x])
            {
                path.Add(parents[x]);
            }
        }
    }
}
