using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>What is left of a network when its hubs are removed.</summary>
/// <param name="Removed">The share of the nodes taken out at once, the best connected first, with no repair.</param>
/// <param name="Connected">The share of the others that are in the largest component.</param>
internal sealed record Removal(double Removed, double Connected);

/// <summary>How well a network holds together, to compare before and after it is adopted.</summary>
/// <param name="Gap">0 for a network in pieces. An upper bound unless <paramref name="GapConverged"/>.</param>
internal sealed record Assessment(
    int Nodes, int Links, int Components, double MeanDegree, int MaxDegree, Diameter Diameter, double Gap, bool GapConverged,
    IReadOnlyList<Removal> TargetedRemoval)
{
    private static readonly double[] Shares = [0.01, 0.05, 0.1, 0.2, 0.3];

    /// <summary>Measures any graph, such as a user's <see cref="Contacts"/>.</summary>
    public static Assessment Of(Graph graph) => Of(graph, Shape.Of(graph));

    /// <summary>Measures an overlay, with the gap of its kind's own walk.</summary>
    public static Assessment Of(Protocol protocol, OverlayView view) => Of(Graph.OfLinks(view), Shape.Of(protocol, view));

    private static Assessment Of(Graph graph, Shape shape)
    {
        var byDegree = Enumerable.Range(0, graph.Count).OrderByDescending(graph.Degree).ToArray();
        var removals = Shares.Select(share =>
        {
            var rest = graph.Among(byDegree[(int)Math.Round(share * graph.Count)..]);
            return new Removal(share, rest.Count == 0 ? 1 : (double)rest.Components()[0].Count / rest.Count);
        });
        return new Assessment(
            shape.Nodes, shape.Links, graph.Components().Count, shape.MeanDegree, shape.MaxDegree, shape.Diameter, shape.Gap,
            shape.GapConverged, [.. removals]);
    }
}
