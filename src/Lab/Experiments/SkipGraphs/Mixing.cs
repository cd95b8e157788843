using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>Tables 5.1 to 5.3 of the thesis. A walk's distribution is calculated exactly, step by step, and not sampled.</summary>
internal static class Mixing
{
    private const int PublishedPower = 18;

    /// <summary>How far a distribution is from the stationary one. A weight is a node's chance over its stationary chance.</summary>
    internal readonly record struct Quality(double? Least, double? Most, double Distance);

    /// <summary>One way to read the thesis's walk. The first reading of each table is what the live overlay does.</summary>
    private sealed record Reading(string Name, Func<SkipLayout, int[][]> Ends, Func<SkipLayout, double[]> Start);

    public static void FromOneNode(Trial trial) => Table(
        trial, "bucket-mixing", "Walks on the bucket expander", [new("measured", Buckets, FirstNode)],
    [
        (18, new(0.1, 990, 0.49)), (27, new(0.42, 162, 0.185)), (36, new(0.74, 35, 0.059)), (45, new(0.9, 7.7, 0.018)),
        (54, new(0.96, 3.21, 0.0055)), (63, new(0.99, 1.33, 0.0015)), (72, new(0.996, 1.12, 0.0005)),
    ]);

    public static void FromRandomPrefix(Trial trial) => Table(
        trial, "hot-start", "Walks on the bucket expander from a random prefix",
        [new("ties broken at random", Buckets, layout => layout.HotStart()), new("ties to the first node", Buckets, TiesToFirstNode)],
    [
        (2, new(0.05, 4.95, 0.14)), (4, new(0.41, 2.75, 0.08)), (7, new(0.67, 1.72, 0.04)),
        (11, new(0.83, 1.29, 0.017)), (14, new(0.9, 1.16, 0.01)), (18, new(0.95, 1.08, 0.005)),
    ]);

    public static void OnMaximalEdges(Trial trial) => Table(
        trial, "maximal-edge-mixing", "Walks on maximal edges",
        [
            new("mutual edges once", layout => layout.Expander(WalkEdges.Maximal), FirstNode),
            new("mutual edges twice", MutualEdgesTwice, FirstNode),
        ],
        [
            (18, new(null, null, 0.72)), (36, new(null, null, 0.29)), (54, new(null, null, 0.095)),
            (72, new(null, null, 0.025)), (90, new(null, null, 0.007)),
        ]);

    /// <returns>The quality after 0, 1, … steps.</returns>
    internal static Quality[] Walk(int[][] ends, double[] start, int steps)
    {
        var (chances, volume) = (start, (double)ends.Sum(far => far.Length));
        var qualities = new Quality[steps + 1];
        for (var step = 0; step <= steps; step++)
        {
            var (next, least, most, distance) = (new double[ends.Length], double.MaxValue, 0.0, 0.0);
            for (var node = 0; node < ends.Length; node++)
            {
                var (stationary, share) = (ends[node].Length / volume, chances[node] / ends[node].Length);
                (least, most) = (Math.Min(least, share * volume), Math.Max(most, share * volume));
                distance += Math.Abs(chances[node] - stationary) / 2;
                foreach (var end in ends[node])
                {
                    next[end] += share;
                }
            }

            (qualities[step], chances) = (new Quality(least, most, distance), next);
        }

        return qualities;
    }

    private static double[] FirstNode(SkipLayout layout) => [1, .. new double[layout.Count - 1]];

    private static int[][] Buckets(SkipLayout layout) => layout.Expander(WalkEdges.Bucket);

    private static int[][] MutualEdgesTwice(SkipLayout layout)
    {
        var from = layout.MaximalFrom();
        return [.. layout.Rungs.Select((rungs, node) => (int[])[rungs[0].Left, rungs[0].Right, rungs[^1].Right, .. from[node]])];
    }

    /// <summary>Where no node of a ring has the next bit, the search ends at the ring's first node.</summary>
    internal static double[] TiesToFirstNode(SkipLayout layout)
    {
        return [.. layout.Rungs.Select((rungs, node) => Math.ScaleB(1, -rungs.Length) + Enumerable.Range(1, rungs.Length - 1)
            .Where(level => rungs[level - 1].Left > node && IsSameRing(node, level))
            .Sum(level => Math.ScaleB(1, -level)))];

        bool IsSameRing(int first, int level)
        {
            var node = first;
            while (layout.Rungs[node][level].Right == layout.Rungs[node][level - 1].Right)
            {
                if ((node = layout.Rungs[node][level].Right) == first)
                {
                    return true;
                }
            }

            return false;
        }
    }

    private static void Table(Trial trial, string name, string title, Reading[] readings, (int Steps, Quality Quality)[] table)
    {
        var (power, graphs) = trial.Size((12, 4), (PublishedPower, 12));
        var walks = trial.Each([.. Enumerable.Range(0, graphs)], _ =>
        {
            var layout = SkipGraphExperiments.Draw(power, trial);
            return Array.ConvertAll(readings, reading => Walk(reading.Ends(layout), reading.Start(layout), table[^1].Steps));
        });

        List<Series> curves = [];
        foreach (var (index, reading) in readings.Index())
        {
            Record(trial, readings.Length > 1 ? $"{reading.Name}: " : "", walks.ConvertAll(walk => walk[index]), table);
            curves.Add(new(reading.Name, Enumerable.Range(0, table[^1].Steps + 1).Select(
                step => ((double)step, walks.Average(walk => walk[index][step].Distance)))));
        }

        if (!trial.IsQuick)
        {
            curves.Add(new("published", table.Select(row => ((double)row.Steps, row.Quality.Distance)), Stroke.Points));
        }

        trial.Note($"{graphs} graphs of 2^{power} nodes. {SkipGraphExperiments.BuiltNote}");
        trial.Note("The thesis tabulates one walk, so the spread here is the range of 95% of single graphs, not that of their mean.");
        trial.Plot(new Plot(name, $"{title}, 2^{power} nodes", "steps", "variation distance", curves) { LogY = true });
    }

    private static void Record(Trial trial, string prefix, List<Quality[]> walks, (int Steps, Quality Quality)[] table)
    {
        // The rate at which the distance shrinks tends to λ₂, which hardly depends on the size.
        var (early, late) = (table[^3], table[^1]);
        var rates = walks.Select(walk => Rate(walk[early.Steps], walk[late.Steps]));
        trial.RowNear(1, $"{prefix}share of the distance left by each late step", Rate(early.Quality, late.Quality), Estimate.Of(rates));

        (string Name, double Ideal, Func<Quality, double?> Of)[] columns =
        [
            ("variation distance", 0, quality => quality.Distance), ("least weight", 1, quality => quality.Least),
            ("most weight", 1, quality => quality.Most),
        ];
        foreach (var (column, ideal, of) in columns)
        {
            foreach (var (steps, quality) in table)
            {
                if (of(quality) is { } published)
                {
                    var measured = Estimate.OfOneDraw(walks.Select(walk => of(walk[steps])!.Value));
                    trial.RowNear(ideal, $"{prefix}{column} after {steps} steps", trial.AtPublishedSize(published), measured);
                }
            }
        }

        double Rate(Quality before, Quality after) => Math.Pow(after.Distance / before.Distance, 1.0 / (late.Steps - early.Steps));
    }
}
