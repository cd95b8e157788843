using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Protocols.Routing;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>The expanders inside a skip graph: thesis chapter 5.</summary>
internal static class SkipGraphExperiments
{
    internal const string BuiltNote = "The graphs are built from their definition, by the code that checks the live overlay.";

    public static IEnumerable<Experiment> All =>
    [
        new("bucket-gap", "thesis 5.3.2, figure 5.1", "The gap of the bucket expander, for each least size of a bucket", BucketGap),
        new("bucket-mixing", "thesis table 5.1", "How fast a walk on the bucket expander mixes", Mixing.FromOneNode),
        new("hot-start", "thesis table 5.2", "How fast it mixes from a random prefix", Mixing.FromRandomPrefix),
        new("maximal-edge", "thesis 5.3.3, figures 5.2 and 5.3", "Degrees and gap with the maximal-edge heuristic", MaximalEdge),
        new("maximal-edge-mixing", "thesis table 5.3", "How fast a walk on maximal edges mixes", Mixing.OnMaximalEdges),
        new("skip-faults", "thesis 5.4.1", "How much of a skip graph stays connected when nodes fail", SkipGraphUses.Faults),
        new("skip-walks", "thesis 5.4.2 and 5.4.3", "Hitting a large set and estimating a share with one walk", SkipGraphUses.Walks),
        new("skip-balance", "thesis 5.4.3", "Loads when each joiner splits the heaviest node that it samples", SkipGraphUses.Balance),
    ];

    internal static SkipLayout Draw(int power, Trial trial) =>
        SkipLayout.Draw(1 << power, new SkipSettings(Router.Greedy, 2, WalkEdges.Bucket), trial.Random);

    internal static Graph ToGraph(int[][] ends) =>
        Graph.FromEnds(ends.Length, ends.SelectMany((far, node) => far.Select(end => (node, end))));

    /// <summary>The Laplacian's second eigenvalue. Loops leave it alone, and make it a multiple of the walk's gap.</summary>
    internal static double LaplacianGap(int[][] ends)
    {
        // An expander's gap is right to three places long before the method has converged to seven.
        const int Iterations = 200;
        var degree = ends.Max(far => far.Length);
        int[][] regular = [.. ends.Select((far, node) => (int[])[.. far, .. Enumerable.Repeat(node, degree - far.Length)])];
        return degree * Spectrum.Of(ToGraph(regular), Iterations).Gap;
    }

    private static void BucketGap(Trial trial)
    {
        const int Graphs = 5;
        int[] powers = trial.Size<int[]>([8, 9], [8, 10, 12, 14, 16]);
        int[] sizes = trial.Size<int[]>([2, 4, 10], [2, 3, 4, 5, 6, 10]);
        var gaps = trial.Each(powers, power =>
        {
            var layouts = Enumerable.Range(0, Graphs).Select(_ => Draw(power, trial)).ToList();
            return sizes.ToDictionary(
                size => size, size => layouts.ConvertAll(layout => LaplacianGap(layout.Expander(WalkEdges.Bucket, size))));
        });

        foreach (var size in sizes)
        {
            var published = size == SkipSettings.BucketSize ? 0.495 : (double?)null;
            trial.Row($"gap out of 4, 2^{powers[^1]} nodes, buckets of at least {size}", published, gaps[^1][size]);
        }

        var chosen = gaps[^1][SkipSettings.BucketSize];
        trial.Row("least size with the widest gap", 4, sizes.MaxBy(size => gaps[^1][size].Average()));
        trial.Row("gap of the walk, buckets of at least 4", 0.124, chosen.Select(gap => gap / 4));
        trial.Row("node expansion, by theorem 5.3.3", 0.18, chosen.Select(gap => 2 * gap / (4 + (2 * gap))), Relation.AtLeast);
        trial.Row("widest range among 5 graphs, 2^8 nodes", trial.AtPublishedSize(0.1), WidestRange(gaps[0]), Relation.AtMost);
        trial.Row(
            $"widest range among 5 graphs, 2^{powers[^1]} nodes", trial.AtPublishedSize(0.03), WidestRange(gaps[^1]), Relation.AtMost);
        trial.Note(BuiltNote);
        trial.Plot(new Plot("bucket-gap", "The bucket expander, by least size of a bucket", "log2 of nodes", "gap out of 4",
            [.. sizes.Select(size => new Series($"{size}", powers.Zip(gaps, (power, gap) => ((double)power, gap[size].Average()))))]));

        static double WidestRange(Dictionary<int, List<double>> bySize) => bySize.Values.Max(values => values.Max() - values.Min());
    }

    private static void MaximalEdge(Trial trial)
    {
        int[] powers = trial.Size<int[]>([8, 9, 10], [8, 10, 12, 14, 16]);
        var runs = trial.Each(powers, power => Enumerable.Range(0, trial.Size(3, 15))
            .Select(_ => Draw(power, trial).Expander(WalkEdges.Maximal))
            .Select(ends => (Degrees: Array.ConvertAll(ends, far => far.Length), Gap: LaplacianGap(ends)))
            .ToList());

        // The thesis counted degrees in five graphs of each of three sizes, which it does not name.
        var degrees = runs[^3..].SelectMany(graphs => graphs.Take(5)).Select(graph => graph.Degrees).ToList();
        trial.RowNear(3, "mean degree", 3.28, Estimate.Of(degrees.Select(graph => graph.Average())));
        trial.RowNear(
            100, "nodes of degree 3 or 4, %", 97.5, Estimate.Of(degrees.Select(graph => Percent(graph, degree => degree is 3 or 4))));
        trial.Row("nodes of degree 5, %", 2.5, degrees.Select(graph => Percent(graph, degree => degree == 5)));
        trial.Row(
            "nodes of any other degree, %", trial.AtPublishedSize(0.1),
            degrees.Select(graph => Percent(graph, degree => degree is < 3 or > 5)), Relation.AtMost);
        trial.Row("highest degree", 7, degrees.Max(graph => graph.Max()), Relation.AtMost);
        trial.RowNear(1, "walks for each sample, with rejection", 16.0 / 15, Estimate.Of(degrees.Select(graph => graph.Average() / 3)));
        trial.Row($"gap of the Laplacian, 2^{powers[^1]} nodes", 0.256, runs[^1].Select(graph => graph.Gap));
        trial.Note(BuiltNote);
        int[] shown = [3, 4, 5, 6, 7];
        trial.Plot(Plot.Bars(
            "maximal-edge-degrees", "Degrees with maximal edges", "% of nodes", shown.Select(degree => $"degree {degree}"),
            powers[^3..].Zip(runs[^3..], (power, graphs) =>
                ($"2^{power} nodes", shown.Select(degree => graphs.Average(graph => Percent(graph.Degrees, other => other == degree)))))));
        trial.Plot(new Plot("maximal-edge-gap", "The gap with maximal edges", "log2 of nodes", "gap of the Laplacian",
        [
            new("measured", powers.Zip(runs, (power, graphs) => ((double)power, graphs.Average(graph => graph.Gap)))),
            new("published", powers.Select(power => ((double)power, 0.256)), Stroke.Dashed),
        ]));

        static double Percent(int[] degrees, Func<int, bool> counts) => 100.0 * degrees.Count(counts) / degrees.Length;
    }
}
