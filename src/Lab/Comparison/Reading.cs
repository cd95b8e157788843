using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>An overlay's graph at one point of a workload.</summary>
/// <param name="At">How much of the workload is done, in its unit.</param>
/// <param name="Gap">Null for fewer than two nodes, and 0 for a graph in pieces.</param>
/// <param name="MetropolisGap">The same under Metropolis weights.</param>
/// <param name="Pieces">How many connected components there are.</param>
/// <param name="LargestPiece">How many nodes the largest of them has.</param>
internal sealed record Reading(
    int At, int Nodes, double? Gap, double? MetropolisGap, int MaxDegree, int Pieces, int LargestPiece)
{
    /// <summary>The mean of a few lookups; null if there is nothing to look up.</summary>
    public double? Hops { get; init; }

    /// <summary>For each event since the last reading.</summary>
    public double? Messages { get; init; }

    /// <summary>For each event since the last reading.</summary>
    public double? EdgeChanges { get; init; }

    public static Reading Of(Protocol protocol, OverlayView view, int at)
    {
        var links = Graph.OfLinks(view);
        var pieces = links.Components();
        return new Reading(
            at, links.Count, GapOf(() => Spectrum.Of(protocol, view)), GapOf(() => Spectrum.OfMetropolis(links)),
            links.MaxDegree, pieces.Count, pieces.Count == 0 ? 0 : pieces[0].Count);

        double? GapOf(Func<Spectrum> spectrum)
        {
            if (links.Count < 2)
            {
                return null;
            }

            return pieces.Count > 1 ? 0 : Math.Round(spectrum().Gap, 9);
        }
    }
}
