using MathNet.Numerics.Distributions;
using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Experiments;

internal static class CuckooThreshold
{
    private const int Samples = 50;

    public static void Run(Trial trial)
    {
        // With a power of two of honest nodes, a k-region is exactly k/n long.
        var (honest, rejoins) = (trial.Size(32, 512), trial.Size(50, 1500));
        var (ks, epsilons) = (trial.Size<int[]>([2], [2, 4, 8]), trial.Size<double[]>([0.25, 0.75], [0.125, 0.375, 0.625, 0.875]));
        List<Series> curves = [Curve("random ids", "ids=single")];
        trial.Row($"random ids: adversaries for each honest node in the region at ε = {epsilons[0]}", null, curves[0].Points.First().Y);
        foreach (var k in ks)
        {
            curves.Add(Curve($"cuckoo, k = {k}", $"ids=cuckoo region={k}"));
            var threshold = Crossing(epsilons, [.. curves[^1].Points.Select(point => point.Y)]);
            trial.Row($"cuckoo, k = {k}: the ε at which the adversary draws level", trial.AtPublishedSize(1 - (1.0 / k)), threshold);
            var ratio = curves[^1].Points.First().Y;
            trial.Row($"cuckoo, k = {k}: adversaries for each honest node in the region at ε = {epsilons[0]}", 1, ratio, Relation.AtMost);
            trial.Progress((curves.Count - 1.0) / ks.Length);
        }

        trial.Note($"{honest} honest nodes and ε times as many adversaries, which make {rejoins} rejoins against a quarter of the ring. "
            + "Each point averages the last three quarters of the attack, and the threshold is where a line through the points reaches 1.");
        trial.Plot(new Plot(
            "cuckoo-threshold", "A rejoin attack on one region", "ε: adversaries for each honest node", "the same ratio inside the region",
            [.. curves, new Series("majority", [(epsilons[0], 1), (epsilons[^1], 1)], Stroke.Dashed)]));

        Series Curve(string name, string settings) => new(name, epsilons.Select(epsilon =>
        {
            var settled = Attack(settings, honest, epsilon, rejoins, trial.NextSeed()).Skip(Samples / 4).ToList();
            return (epsilon, (double)settled.Sum(region => region.Red) / Math.Max(1, settled.Sum(region => region.Blue)));
        }));
    }

    /// <summary>The adversary's nodes and the honest ones in the first quarter of the ring, at even intervals of a rejoin attack.</summary>
    public static IEnumerable<(int Red, int Blue)> Attack(string settings, int honest, double epsilon, int rejoins, int seed)
    {
        var nodes = honest + (int)(epsilon * honest);
        var simulator = IntervalExperiments.Grown($"distance-halving {settings}", nodes, seed);
        var adversary = new RejoinAdversary(simulator.AsTarget(), seed, share: (nodes - honest - 0.5) / nodes, regionNodes: nodes / 4.0);
        for (var sample = 0; sample < Samples; sample++)
        {
            adversary.Play(2 * (rejoins / Samples)).GetAwaiter().GetResult();
            var (red, all) = adversary.Region().AsTask().GetAwaiter().GetResult();
            yield return (red, all - red);
        }
    }

    /// <summary>Where the line that fits some points reaches 1, with the spread that their scatter about it gives.</summary>
    private static Estimate Crossing(double[] xs, double[] ys)
    {
        var (intercept, slope) = MathNet.Numerics.Fit.Line(xs, ys);
        var (crossing, mean, freedom) = ((1 - intercept) / slope, xs.Average(), xs.Length - 2);
        if (freedom == 0)
        {
            return new Estimate(crossing, null);
        }

        var variance = xs.Zip(ys, (x, y) => Math.Pow(y - intercept - (slope * x), 2)).Sum() / freedom;
        var leverage = (1.0 / xs.Length) + (Math.Pow(crossing - mean, 2) / xs.Sum(x => Math.Pow(x - mean, 2)));
        return new Estimate(crossing, StudentT.InvCDF(0, 1, freedom, 0.975) * Math.Sqrt(variance * leverage) / Math.Abs(slope));
    }
}
