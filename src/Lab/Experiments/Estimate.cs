using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>The mean of independent samples.</summary>
/// <param name="Spread">Half the width of its 95% confidence interval; null for one sample.</param>
public readonly record struct Estimate(double Mean, double? Spread)
{
    public static Estimate Of(IEnumerable<double> samples)
    {
        var all = samples.ToArray();
        return new(all.Mean(), all.Length < 2
            ? null
            : StudentT.InvCDF(0, 1, all.Length - 1, 0.975) * all.StandardDeviation() / Math.Sqrt(all.Length));
    }
}
