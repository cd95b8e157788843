namespace OrleansOverlay.Lab.Measures;

/// <summary>How well connected a graph is.</summary>
/// <param name="Gap">An upper bound unless <paramref name="GapConverged"/>.</param>
internal sealed record Shape(int Nodes, int Links, double MeanDegree, int MaxDegree, Diameter Diameter, double Gap, bool GapConverged)
{
    /// <summary>Measures any graph.</summary>
    public static Shape Of(Graph graph) => Of(graph, graph);

    /// <summary>Measures an overlay: degrees and distances on its links, and the gap of its kind's own walk.</summary>
    public static Shape Of(Protocol protocol, OverlayView view) => Of(Graph.OfLinks(view), Graph.OfWalk(protocol, view));

    private static Shape Of(Graph links, Graph walk)
    {
        const long MaxEdgeVisits = 2_000_000_000;
        var spectrum = Spectrum.Of(walk, (int)Math.Clamp(MaxEdgeVisits / (walk.Volume + 1L), 100, Spectrum.DefaultIterations));
        var meanDegree = (double)links.Volume / Math.Max(1, links.Count);
        return new Shape(
            links.Count, links.Volume / 2, meanDegree, links.MaxDegree, Diameter.Of(
                links), Math.Round(spectrum.Gap, 9), spectrum.Converged);
    }
}
