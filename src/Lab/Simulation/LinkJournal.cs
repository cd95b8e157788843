namespace OrleansOverlay.Lab.Simulation;

/// <summary>Tells which links have come and gone. It reads only the nodes that a step touched.</summary>
internal sealed class LinkJournal
{
    private readonly Dictionary<NodeId, (string Name, HashSet<NodeId> Neighbors)> known = [];
    private readonly Dictionary<NodeId, Node?> touched = [];

    /// <summary>The first <see cref="Read"/> gives every link as added.</summary>
    public LinkJournal(Simulator simulator)
    {
        foreach (var member in simulator.Roster.Members)
        {
            touched[member.Id] = simulator[member.Name];
        }

        simulator.Touched += (id, node) => touched[id] = node;
    }

    /// <summary>The net changes since the last call. A link is its two names, in ordinal order.</summary>
    public (List<string[]> Added, List<string[]> Removed) Read()
    {
        var before = LinksOfTouched();
        foreach (var (id, node) in touched)
        {
            if (node is null)
            {
                known.Remove(id);
            }
            else
            {
                known[id] = (node.Name, [.. node.CopyState().Neighbors()]);
            }
        }

        var after = LinksOfTouched();
        touched.Clear();
        return (InOrder(after.Except(before)), InOrder(before.Except(after)));
    }

    private static List<string[]> InOrder(IEnumerable<(string First, string Second)> links) =>
    [
        .. links.OrderBy(link => link.First, StringComparer.Ordinal).ThenBy(link => link.Second, StringComparer.Ordinal)
            .Select(link => new[] { link.First, link.Second }),
    ];

    private HashSet<(string, string)> LinksOfTouched() =>
    [
        .. from id in touched.Keys.Where(known.ContainsKey)
           from neighbor in known[id].Neighbors.Where(known.ContainsKey)
           let one = known[id].Name
           let other = known[neighbor].Name
           select string.CompareOrdinal(one, other) < 0 ? (one, other) : (other, one),
    ];
}
