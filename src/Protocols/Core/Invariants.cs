namespace OrleansOverlay.Protocols;

/// <summary>
/// What must hold between any two steps, whatever the kind: mutual links, one connected graph, and one owner for each key.
/// Only the baseline <c>hyparview</c> does not promise a connected graph.
/// </summary>
internal static class Invariants
{
    /// <summary>One fault breaks many invariants, and the first few tell the story.</summary>
    public const int MaxViolations = 20;

    /// <summary>Returns a line for each of the first violations, of these invariants and of the kind's own; none if all hold.</summary>
    public static IReadOnlyList<string> Check(Protocol protocol, OverlayView view) =>
        Check(protocol, view, protocol.MaySplit);

    /// <param name="maySplit">Whether a graph in pieces passes, for a caller that measures the pieces itself.</param>
    internal static IReadOnlyList<string> Check(Protocol protocol, OverlayView view, bool maySplit)
    {
        if (view.Nodes.Count == 0)
        {
            return [];
        }

        var shared = CheckLinks(view, maySplit).Concat(protocol.HasKeySpace ? CheckRanges(view) : []);
        return [.. shared.Concat(protocol.Check(view)).Take(MaxViolations)];
    }

    private static IEnumerable<string> CheckLinks(OverlayView view, bool maySplit)
    {
        // Arrays, because a set for each node would take more memory than the overlay itself.
        var links = view.Nodes.ToDictionary(node => node.Id, node => (node.Name, Neighbors: node.State.Neighbors().ToArray()));
        foreach (var node in view.Nodes)
        {
            var neighbors = links[node.Id].Neighbors;
            if (node.Id.IsAmong(neighbors) || HasRepeat(neighbors))
            {
                yield return $"{node.Name} lists itself or a neighbour twice";
            }

            foreach (var neighbor in neighbors)
            {
                if (!links.TryGetValue(neighbor, out var other))
                {
                    yield return $"{node.Name} links to {neighbor}, which is not in the overlay";
                }
                else if (!node.Id.IsAmong(other.Neighbors))
                {
                    yield return $"{node.Name} links to {other.Name}, but not the other way round";
                }
            }
        }

        HashSet<NodeId> reached = [view.Nodes[0].Id];
        var frontier = new Stack<NodeId>(reached);
        while (frontier.TryPop(out var id))
        {
            foreach (var neighbor in links[id].Neighbors)
            {
                if (links.ContainsKey(neighbor) && reached.Add(neighbor))
                {
                    frontier.Push(neighbor);
                }
            }
        }

        if (reached.Count < links.Count && !maySplit)
        {
            yield return $"only {reached.Count} of {links.Count} nodes are connected";
        }
    }

    private static bool HasRepeat(ReadOnlySpan<NodeId> ids)
    {
        while (ids is [var first, .. var rest] && !first.IsAmong(rest))
        {
            ids = rest;
        }

        return !ids.IsEmpty;
    }

    private static IEnumerable<string> CheckRanges(OverlayView view)
    {
        var ranges = new List<(KeyRange Range, int Node)>(view.Nodes.Sum(node => node.State.Ranges().Count()));
        ranges.AddRange(view.Nodes.SelectMany((node, index) => node.State.Ranges().Select(range => (range, index))));
        ranges.Sort((one, other) => (one.Range.Start, one.Node).CompareTo((other.Range.Start, other.Node)));
        Position? next = Position.First;
        foreach (var (range, node) in ranges)
        {
            if (range.Start != next)
            {
                yield return next is null || range.Start < next
                    ? $"{view.Nodes[node].Name} and another node both serve the keys at {range.Start}"
                    : $"no node serves the keys from {next} to {range.Start}";
            }

            next = range.End;
        }

        if (next is not null)
        {
            yield return $"no node serves the keys from {next} on";
        }
    }
}
