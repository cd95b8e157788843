using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// The sieve for DEX. It gives each vertex a side of a sparse cut of the p-cycle, and replaces the nodes that own vertices of both.
/// It keeps the loads as low as they can be without an inflation, because a node with few vertices is often all on one side.
/// Were every node so, the overlay would have the p-cycle's gap, and it cannot have less (DEX, lemma 1).
/// </summary>
internal sealed class VertexCut(DexProtocol dex) : ISieve
{
    private const int Iterations = 200;

    /// <summary>How far above the mean load that starts an inflation it stays.</summary>
    private const double Margin = 1.02;

    /// <summary>At each look the cut moves this share of the way towards one that no node straddles, and is smoothed again.</summary>
    private const double Drift = 0.2;

    private const int SmoothingSteps = 2;

    /// <summary>In standard deviations. Without a cap the cut would shrink round a few vertices, where chance soon undoes it.</summary>
    private const double Deepest = 0.7;

    /// <summary>A departed node's vertices land on random nodes. One that joins k others makes k/(k + 1) of a new tie.</summary>
    private const double ShareOfATie = 0.75;

    /// <summary>For each vertex: its sign is its side, and its size how deep in that side it lies.</summary>
    private double[] depths = [];

    private Graph cycle = Graph.FromEnds(0, []);

    public Sifting Sift(OverlayView view, int startingSize)
    {
        var p = view.Nodes.SelectMany(VerticesOf).CountBy(vertex => vertex.P).MaxBy(count => count.Value).Key;
        if (depths.Length != p)
        {
            cycle = CycleOf(dex, p);
            depths = Capped(Spectrum.Of(cycle, Iterations).Fiedler());
        }

        var owners = view.Nodes
            .Select(node => (Node: node, Held: VerticesOf(node).Where(vertex => vertex.P == p).Select(vertex => vertex.Index).ToArray()))
            .Where(owner => owner.Held.Length > 0).ToList();
        FollowOwners(owners.Select(owner => owner.Held));

        // The second figure leaves enough nodes in Spare.
        var lowestMean = Math.Max(dex.Preset.LeastMean, dex.Preset.Least + (4 * dex.Preset.Theta));
        var most = (int)(p / (Margin * lowestMean)) - 1;
        return Sifting.Of(
            owners.OrderByDescending(owner => GainOfRemoving(owner.Held)).Select(owner => owner.Node),
            owners.OrderByDescending(owner => Math.Abs(MeanDepth(owner.Held))).Select(owner => owner.Node),
            most - (dex.Preset.WithMargin(most) - most));
    }

    /// <summary>The bare p-cycle, whose gap is DEX's guarantee.</summary>
    public static Graph CycleOf(DexProtocol dex, int p) => Graph.FromEnds(p,
        from x in Enumerable.Range(0, p)
        from end in Enum.GetValues<End>()
        select (x, dex.Across(new Vertex(p, x), end).Index));

    private static IEnumerable<Vertex> VerticesOf(Member node) => ((IVertexOwner)node.State).Vertices.Select(held => held.Vertex);

    private static double[] Capped(double[] values)
    {
        var mean = values.Average();
        var deviation = Math.Max(double.Epsilon, Math.Sqrt(values.Average(value => (value - mean) * (value - mean))));
        return Array.ConvertAll(values, value => Math.Clamp((value - mean) / deviation, -Deepest, Deepest));
    }

    private double MeanDepth(int[] held) => held.Average(vertex => depths[vertex]);

    private double GainOfRemoving(int[] held)
    {
        var mean = MeanDepth(held);
        return held.Select(vertex => depths[vertex])
            .Sum(depth => Math.Pow(depth - mean, 2) - (ShareOfATie * ((depth * depth) + (Deepest * Deepest))));
    }

    private void FollowOwners(IEnumerable<int[]> holdings)
    {
        foreach (var held in holdings)
        {
            var mean = MeanDepth(held);
            Array.ForEach(held, vertex => depths[vertex] += Drift * (mean - depths[vertex]));
        }

        for (var step = 0; step < SmoothingSteps; step++)
        {
            var before = depths;
            depths = [.. before.Select((depth, x) => (depth + before[cycle[x][0]] + before[cycle[x][1]] + before[cycle[x][2]]) / 4)];
        }

        depths = Capped(depths);
    }
}
