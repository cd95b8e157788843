using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Silo;

/// <summary>
/// What the page draws. Past <see cref="MaxNodes"/> it holds a sample of the nodes, and the links only as counts between silos,
/// so its size does not grow with the overlay's.
/// </summary>
/// <param name="Total">How many nodes the overlay has.</param>
/// <param name="Links">Pairs of places in <paramref name="Nodes"/>, end to end.</param>
/// <param name="Cycles">The sizes of DEX's cycles, a complete one first.</param>
internal sealed record Picture(long Step, int Total, Sketch[] Nodes, int[] Links, Picture.Share[] Silos, Picture.Flow[] Flows, int[] Cycles)
{
    public const int MaxNodes = 2500;
    private const int MaxLinks = 40_000;

    public static Picture Of(long step, OverlayView view, Graph graph)
    {
        // A node that is in the sample stays in it from picture to picture, for as long as the sample's share does not fall.
        var shown = Enumerable.Range(0, graph.Count).OrderBy(node => Position.Hashed(view.Nodes[node].Name).Point).Take(MaxNodes).Order()
            .ToList();
        var silos = view.Nodes.CountBy(node => node.Silo ?? "").Select(silo => new Share(silo.Key, silo.Value)).ToArray();
        var places = silos.Index().ToDictionary(silo => silo.Item.Name, silo => silo.Index);
        var siloOf = view.Nodes.Select(node => places[node.Silo ?? ""]).ToArray();
        var flows = graph.Edges.CountBy(
            link => (From: Math.Min(siloOf[link.From], siloOf[link.To]), To: Math.Max(siloOf[link.From], siloOf[link.To])));
        var cycles = view.Nodes.SelectMany(node => (node.State as IVertexOwner)?.Vertices ?? []).CountBy(state => state.Vertex.P);
        return new Picture(
            step,
            graph.Count,
            [.. shown.Select(node => Sketch.Of(view.Nodes[node]))],
            [.. Among(shown, graph).Take(MaxLinks).SelectMany(link => (int[])[link.From, link.To])],
            silos,
            [.. flows.Select(flow => new Flow(silos[flow.Key.From].Name, silos[flow.Key.To].Name, flow.Value))],
            [.. cycles.OrderByDescending(cycle => (double)cycle.Value / cycle.Key).ThenBy(cycle => cycle.Key).Select(cycle => cycle.Key)]);
    }

    private static IEnumerable<(int From, int To)> Among(List<int> shown, Graph graph) =>
        shown.Count == graph.Count ? graph.Edges : graph.Among(shown).Edges;

    internal sealed record Share(string Name, int Nodes);

    internal sealed record Flow(string From, string To, int Links);
}

/// <summary>As much of a node as it takes to place it in both drawings.</summary>
/// <param name="Vertices">Its indexes in each cycle, by the cycle's p.</param>
/// <param name="Position">As in a snapshot.</param>
internal sealed record Sketch(
    string Id, string? Silo, int Degree, Dictionary<int, int[]>? Vertices, System.Text.Json.Nodes.JsonObject? Position)
{
    public static Sketch Of(Member node) => new(
        node.Name,
        node.Silo,
        node.State.Neighbors().Count,
        (node.State as IVertexOwner)?.Vertices.GroupBy(state => state.Vertex.P, state => state.Vertex.Index)
            .ToDictionary(cycle => cycle.Key, cycle => cycle.Order().ToArray()),
        node.State.DescribePosition());
}
