namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// The non-adaptive algorithm (thesis 3.3.1): probe a whole strip, find as many disjoint live paths in it as there are, and take
/// one at random.
/// A strip of Θ(log n) rows holds Θ(log n) such paths (lemma 3.3.8), so the load stays Θ(1/√n) after failures (corollary 3.3.9).
/// </summary>
internal static class StripSearch
{
    private const int LeftSide = -1;

    /// <summary>The elements of one of some equal strips. Each goes by its middle, so that none bears the load of two.</summary>
    /// <param name="strip">Which one, from the bottom.</param>
    public static int[] Strip(Direction direction, int strip, int strips) =>
    [
        .. Enumerable.Range(0, direction.Count)
            .Where(element => (int)((direction[element].Box.Bottom + direction[element].Box.Top) / 2 * strips) == strip),
    ];

    /// <param name="live">The elements of a strip that answered.</param>
    public static Crossing? Find(Direction direction, IEnumerable<int> live, Random random)
    {
        var paths = DisjointPaths(direction, [.. live]);
        return paths.Count == 0 ? null : paths[random.Next(paths.Count)];
    }

    /// <summary>A maximum flow in which each element carries one unit.</summary>
    public static List<Crossing> DisjointPaths(Direction direction, HashSet<int> live)
    {
        var before = new Dictionary<int, int>();
        var ends = new List<int>();
        while (Augment(direction, live, before) is { } end)
        {
            ends.Add(end);
        }

        return ends.ConvertAll(end => direction.PathTo(end, element => before[element]));
    }

    /// <summary>Makes room for one more path, bending the others if it must, and says where the new one ends.</summary>
    /// <param name="before">For each element on a path, the one before it.</param>
    private static int? Augment(Direction direction, HashSet<int> live, Dictionary<int, int> before)
    {
        var cameFrom = new Dictionary<Door, Door>();
        var frontier = new Queue<Door>([new Door(LeftSide, IsExit: true)]);
        void Reach(Door door, Door from)
        {
            if (live.Contains(door.Element) && cameFrom.TryAdd(door, from))
            {
                frontier.Enqueue(door);
            }
        }

        while (frontier.TryDequeue(out var door))
        {
            var (element, isExit) = door;
            var isTaken = before.TryGetValue(element, out var previous);
            if (!isExit)
            {
                Reach(new Door(isTaken ? previous : element, IsExit: true), door);
                continue;
            }

            if (element != LeftSide && direction[element].Ends)
            {
                Reroute(door, cameFrom, before);
                return element;
            }

            foreach (var next in element == LeftSide ? direction.Starts : direction[element].Neighbors)
            {
                Reach(new Door(next, IsExit: false), door);
            }

            if (isTaken)
            {
                Reach(door with { IsExit = false }, door);
            }
        }

        return null;
    }

    private static void Reroute(Door last, Dictionary<Door, Door> cameFrom, Dictionary<int, int> before)
    {
        for (var door = last; cameFrom.TryGetValue(door, out var from); door = from)
        {
            if (!door.IsExit && from.Element == door.Element)
            {
                before.Remove(door.Element);
            }
            else if (!door.IsExit)
            {
                before[door.Element] = from.Element;
            }
        }
    }

    /// <summary>An element's entrance or its exit. One path fits between the two.</summary>
    private readonly record struct Door(int Element, bool IsExit);
}
