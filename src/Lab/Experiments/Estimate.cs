using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>The mean of independent samples.</summary>
/// <param name="Spread">Half the width of its 95% confidence interval; null for one sample.</param>
internal readonly record struct Estimate(double Mean, double? Spread)
{
    /// <summary>The mean of some samples, with its spread.</summary>
    public static Estimate Of(IEnumerable<double> samples)
    {
        var all = samples.ToArray();
        return new(all.Mean(), all.Length < 2
            ? null
            : StudentT.InvCDF(0, 1, all.Length - 1, 0.975) * all.StandardDeviation() / Math.Sqrt(all.Length));
    }

    /// <summary>The mean of the samples that are there; null if none is.</summary>
    public static Estimate? OfKnown(IEnumerable<double?> samples) =>
        samples.OfType<double>().ToList() is [_, ..] known ? Of(known) : null;

    /// <summary>The mean, with the spread of one more sample. That is the fair test of a figure published from a single run.</summary>
    public static Estimate OfOneDraw(IEnumerable<double> samples)
    {
        var all = samples.ToArray();
        var (mean, spread) = Of(all);
        return new(mean, spread * Math.Sqrt(all.Length + 1));
    }

    /// <summary>The difference from an independent estimate.</summary>
    public Estimate Minus(Estimate other) => new(Mean - other.Mean, Combine(Spread, other.Spread));

    /// <summary>The ratio to an independent estimate.</summary>
    public Estimate Over(Estimate other) => new(Mean / other.Mean, Combine(Spread, other.Spread * Mean / other.Mean) / other.Mean);

    private static double? Combine(double? one, double? other) => one is { } a && other is { } b ? double.Hypot(a, b) : null;
}
