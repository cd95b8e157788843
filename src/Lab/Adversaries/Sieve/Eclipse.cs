using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Baselines;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// The sieve for HyParView. Until the next shuffle, few nodes know a newcomer. So it joins one newcomer through
/// another, and removes every other node that has either in a view, or is in theirs. The pair then has no way back, and
/// whoever joins through it stays on its side. The sieve feeds that side until the two are as large as each other.
/// </summary>
internal sealed class Eclipse(HyParViewProtocol protocol) : ISieve
{
    /// <summary>
    /// Each link of a newcomer makes it known to up to three nodes. With more ties a shuffle has spread it.
    /// </summary>
    private readonly int mostTies = 2 * 3 * protocol.ActiveSize;

    private bool isCutting;

    public Sifting Sift(OverlayView view, int startingSize)
    {
        var acquaintances = Acquaintances(view);
        if (acquaintances.Components() is [var larger, .., var smaller])
        {
            isCutting = false;
            return Sifting.Of(Nodes(larger), Nodes(smaller), startingSize - 1) with { Moves = smaller.Count };
        }

        var (first, second) = (view.Nodes.Count - 2, view.Nodes.Count - 1);
        int[] ties = [.. acquaintances[first].ToArray().Union(acquaintances[second].ToArray()).Except([first, second])];
        var isPair = view.Nodes[first].State.Neighbors().Contains(view.Nodes[second].Id);

        // A cut that fails has cost some nodes, so the next one starts only when they have been made up for.
        isCutting = isPair && ties.Length <= mostTies && (isCutting || view.Nodes.Count >= startingSize);
        if (isCutting)
        {
            return Sifting.Of(Nodes(ties), [], startingSize / Sifting.MostShrinkage) with { Moves = ties.Length };
        }

        return Sifting.Of(view.Nodes, Nodes([second]), startingSize) with { Moves = 1 };

        IEnumerable<Member> Nodes(IEnumerable<int> places) => places.Select(place => view.Nodes[place]);
    }

    /// <summary>Joins two live nodes if either has the other in a view.</summary>
    private static Graph Acquaintances(OverlayView view)
    {
        var places = view.Nodes.Index().ToDictionary(node => node.Item.Id, node => node.Index);
        return Graph.FromEnds(places.Count,
            from node in view.Nodes
            from known in node.State.Neighbors().Concat(((HyParViewState)node.State).Passive)
            where places.ContainsKey(known)
            from end in new[] { (places[node.Id], places[known]), (places[known], places[node.Id]) }
            select end);
    }
}
