using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// The sieve for the kinds that have none of their own. It finds a sparse cut of the links, and replaces the nodes that have
/// most links across it by newcomers that join deep in its smaller side.
/// </summary>
internal sealed class LinkCut(Protocol protocol) : ISieve
{
    /// <summary>A rough vector already gives a good cut.</summary>
    private const int Iterations = 40;

    public Sifting Sift(OverlayView view, int startingSize)
    {
        var graph = Graph.OfWalk(protocol, view);
        var cut = SparseCut.Of(graph, Iterations);
        var crossings = cut.Crossings(graph);
        var ties = Enumerable.Range(0, graph.Count).OrderByDescending(node => crossings[node] - (cut.Conductance * graph.Degree(node)));
        return Sifting.Of(ties.Select(node => view.Nodes[node]), cut.Side.Select(node => view.Nodes[node]), startingSize - 1);
    }
}
