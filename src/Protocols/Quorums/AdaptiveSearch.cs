namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// The adaptive algorithm (thesis 3.3.1): follow one line, and go round each cluster of failures back to it.
/// Under random failures a detour costs a constant on average, so a path costs O(√n) probes (theorem 3.3.11).
/// The search is best-first and gives up only when no live path exists.
/// </summary>
internal static class AdaptiveSearch
{
    /// <summary>Above 1, so that the path returns to its line before it goes on. That keeps the load even.</summary>
    private const double PullOfTheLine = 1.5;

    public static Crossing? Find(Direction direction, Func<int, bool> probe, double height) =>
        FindAsync(direction, element => Task.FromResult(probe(element)), height).GetAwaiter().GetResult();

    public static async Task<Crossing?> FindAsync(Direction direction, Func<int, Task<bool>> probe, double height)
    {
        var before = new Dictionary<int, int>();
        var frontier = new PriorityQueue<int, double>();
        void Reach(int element, int from)
        {
            if (before.TryAdd(element, from))
            {
                var box = direction[element].Box;
                var astray = Math.Max(0, Math.Max(box.Bottom - height, height - box.Top));
                frontier.Enqueue(element, (PullOfTheLine * astray) - box.Right);
            }
        }

        Array.ForEach(direction.Starts, start => Reach(start, -1));
        while (frontier.TryDequeue(out var element, out _))
        {
            if (!await probe(element))
            {
                continue;
            }

            if (direction[element].Ends)
            {
                return direction.PathTo(element, next => before[next]);
            }

            foreach (var neighbor in direction[element].Neighbors)
            {
                Reach(neighbor, element);
            }
        }

        return null;
    }
}
