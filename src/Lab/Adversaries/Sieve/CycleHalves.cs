using OrleansOverlay.Protocols.Baselines;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// The sieve for Law–Siu. It cuts each of the d cycles in two, and keeps the nodes that lie in the same half of all of them.
/// A departure keeps the order of the others, so about 2n/2ᵈ nodes are left, with only 2d edges between the two sides.
/// </summary>
internal sealed class CycleHalves : ISieve
{
    /// <summary>For each cycle, whether each node lies in its first half.</summary>
    private Dictionary<NodeId, bool>[] halves = [];

    public Sifting Sift(OverlayView view, int startingSize)
    {
        var states = view.Nodes.ToDictionary(node => node.Id, node => (LawSiuState)node.State);
        var cycles = Enumerable.Range(0, states.Values.First().Succs.Length).Select(cycle => InOrder(states, cycle)).ToArray();
        halves = [.. cycles.Zip(halves, Extended)];

        // There are no halves at the first look, nor after a census has drawn the cycles afresh.
        if (halves.Length == 0 || !cycles.Zip(halves, IsCutInTwo).All(isCut => isCut))
        {
            halves = Array.ConvertAll(
                cycles, order => order.Index().ToDictionary(node => node.Item, node => 2 * node.Index < order.Length));
        }

        var firstHalves = view.Nodes.ToLookup(node => halves.Count(half => half[node.Id]));
        var ties = Enumerable.Range(1, cycles.Length - 1).OrderBy(count => Math.Abs((2 * count) - cycles.Length));
        var smallerSide = new[] { firstHalves[0], firstHalves[cycles.Length] }.MinBy(side => side.Count())!;
        return Sifting.Of(ties.SelectMany(count => firstHalves[count]), smallerSide, startingSize / Sifting.MostShrinkage);
    }

    private static NodeId[] InOrder(Dictionary<NodeId, LawSiuState> states, int cycle)
    {
        var order = new NodeId[states.Count];
        order[0] = states.Keys.First();
        for (var i = 1; i < order.Length; i++)
        {
            order[i] = states[order[i - 1]].Succs[cycle];
        }

        return order;
    }

    /// <summary>A newcomer lies in the half of the node before it.</summary>
    private static Dictionary<NodeId, bool> Extended(NodeId[] order, Dictionary<NodeId, bool> known)
    {
        var isFirst = known.GetValueOrDefault(order.LastOrDefault(known.ContainsKey));
        return order.ToDictionary(node => node, node => isFirst = known.GetValueOrDefault(node, isFirst));
    }

    private static bool IsCutInTwo(NodeId[] order, Dictionary<NodeId, bool> half) =>
        order.Index().Count(node => half[node.Item] != half[order[(node.Index + 1) % order.Length]]) == 2;
}
