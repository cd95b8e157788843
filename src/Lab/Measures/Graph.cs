namespace OrleansOverlay.Lab.Measures;

/// <summary>An undirected multigraph on the nodes 0 to Count − 1, held as each node's edge ends. A view's nodes keep their order.</summary>
public sealed class Graph
{
    private readonly int[] starts;
    private readonly int[] ends;

    private Graph(int[] starts, int[] ends) => (this.starts, this.ends) = (starts, ends);

    /// <summary>How many nodes it has.</summary>
    public int Count => starts.Length - 1;

    /// <summary>The number of edge ends.</summary>
    public int Volume => ends.Length;

    /// <summary>The most edge ends at one node; 0 for no nodes.</summary>
    public int MaxDegree => Degrees.DefaultIfEmpty().Max();

    /// <summary>Each node's <see cref="Degree"/>, in order.</summary>
    public IEnumerable<int> Degrees => Enumerable.Range(0, Count).Select(Degree);

    /// <summary>Each edge between two different nodes, from its lower end.</summary>
    public IEnumerable<(int From, int To)> Edges => Ends.Where(end => end.From < end.To);

    private IEnumerable<(int From, int To)> Ends =>
        Enumerable.Range(0, Count).SelectMany(node => Enumerable.Range(starts[node], Degree(node)).Select(at => (node, ends[at])));

    /// <summary>The far ends of a node's edges.</summary>
    public ReadOnlySpan<int> this[int node] => ends.AsSpan(starts[node], Degree(node));

    /// <summary>A node's edge ends. Parallel edges each count.</summary>
    public int Degree(int node) => starts[node + 1] - starts[node];

    /// <summary>The multigraph with exactly these edge ends.</summary>
    /// <param name="edgeEnds">An edge is listed from both of its ends, and a loop once.</param>
    public static Graph FromEnds(int nodes, IEnumerable<(int From, int To)> edgeEnds) => InTwoPasses(nodes, edgeEnds.ToList());

    /// <summary>The simple graph with these edges: directions, repeats and loops are dropped.</summary>
    public static Graph FromEdges(int nodes, IEnumerable<(int From, int To)> edges) => FromEnds(nodes, edges
        .Where(edge => edge.From != edge.To)
        .Select(edge => edge.From < edge.To ? edge : (From: edge.To, To: edge.From))
        .Distinct()
        .SelectMany(edge => new[] { edge, (edge.To, edge.From) }));

    /// <summary>Who is linked to whom. Degrees and distances are measured on this.</summary>
    public static Graph OfLinks(OverlayView view) =>
        Of(view, view.Nodes.SelectMany(node => node.State.Neighbors().Select(neighbor => (node.Id, neighbor))));

    /// <summary>The multigraph whose random walk defines the kind's gap.</summary>
    public static Graph OfWalk(Protocol protocol, OverlayView view) => Of(view, view.Nodes.Count == 0 ? [] : protocol.EdgeEnds(view));

    /// <summary>The graph among these nodes, numbered in this order.</summary>
    public Graph Among(IReadOnlyList<int> kept)
    {
        var places = new int[Count];
        Array.Fill(places, -1);
        for (var place = 0; place < kept.Count; place++)
        {
            places[kept[place]] = place;
        }

        return FromEnds(kept.Count, Ends.Select(end => (From: places[end.From], To: places[end.To])).Where(end => end is ( >= 0, >= 0)));
    }

    /// <summary>The connected components, largest first, each in breadth-first order.</summary>
    public IReadOnlyList<IReadOnlyList<int>> Components()
    {
        var seen = new bool[Count];
        var components = new List<List<int>>();
        for (var root = 0; root < Count; root++)
        {
            if (seen[root])
            {
                continue;
            }

            seen[root] = true;
            List<int> component = [root];
            for (var at = 0; at < component.Count; at++)
            {
                foreach (var neighbor in this[component[at]])
                {
                    if (!seen[neighbor])
                    {
                        seen[neighbor] = true;
                        component.Add(neighbor);
                    }
                }
            }

            components.Add(component);
        }

        return [.. components.OrderByDescending(component => component.Count)];
    }

    /// <summary>Counts the ends and then places them, so a large overlay's need not be kept in between.</summary>
    private static Graph InTwoPasses(int nodes, IEnumerable<(int From, int To)> edgeEnds)
    {
        var starts = new int[nodes + 1];
        foreach (var end in edgeEnds)
        {
            starts[end.From + 1]++;
        }

        for (var node = 0; node < nodes; node++)
        {
            starts[node + 1] += starts[node];
        }

        var (next, ends) = (starts.ToArray(), new int[starts[nodes]]);
        foreach (var end in edgeEnds)
        {
            ends[next[end.From]++] = end.To;
        }

        return new Graph(starts, ends);
    }

    private static Graph Of(OverlayView view, IEnumerable<(NodeId From, NodeId To)> edgeEnds)
    {
        var places = view.Nodes.Index().ToDictionary(node => node.Item.Id, node => node.Index);
        return InTwoPasses(places.Count, edgeEnds
            .Select(end => (From: places.GetValueOrDefault(end.From, -1), To: places.GetValueOrDefault(end.To, -1)))
            .Where(end => end is ( >= 0, >= 0)));
    }
}
