using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Silo;

/// <summary>What only a look at the whole graph can tell.</summary>
/// <param name="Step">The last step before the look.</param>
/// <param name="Gap">An upper bound unless <paramref name="GapConverged"/>.</param>
/// <param name="MaxLoad">Null for a kind without vertices.</param>
internal sealed record Survey(
    long Step, int Nodes, int Links, double Gap, bool GapConverged, double MeanDegree, int MaxDegree, int? MinLoad, double? MeanLoad,
    int? MaxLoad)
{
    /// <summary>About a second of one core.</summary>
    private const long MaxEdgeVisits = 200_000_000;

    public static Survey Of(long step, Protocol protocol, OverlayView view, Graph links)
    {
        var walk = Graph.OfWalk(protocol, view);
        var spectrum = Spectrum.Of(walk, (int)Math.Clamp(MaxEdgeVisits / (walk.Volume + 1L), 30, Spectrum.DefaultIterations));
        var loads = view.Nodes.Select(node => (node.State as IVertexOwner)?.Vertices.Count).ToList();
        return new Survey(
            step, links.Count, links.Volume / 2, Math.Round(spectrum.Gap, 9), spectrum.Converged,
            Math.Round((double)links.Volume / Math.Max(1, links.Count), 3), links.MaxDegree, loads.Min(), loads.Average(), loads.Max());
    }
}
