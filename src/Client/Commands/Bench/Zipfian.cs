namespace OrleansOverlay.Client.Bench;

/// <summary>
/// Draws ranks from 0, rank r in proportion to 1/(r+1)^0.99, in constant time. It is the method that YCSB uses, from Gray and others,
/// "Quickly Generating Billion-Record Synthetic Databases": the first two ranks are exact, and the rest follow the integral.
/// </summary>
internal sealed class Zipfian
{
    private const double Theta = 0.99;
    private const int ExactTerms = 1000;

    private static readonly double ZetaOfTwo = Zeta(2);

    private readonly long count;
    private readonly double zeta;
    private readonly double eta;

    public Zipfian(long count)
    {
        (this.count, zeta) = (count, Zeta(count));
        eta = (1 - Math.Pow(2.0 / count, 1 - Theta)) / (1 - (ZetaOfTwo / zeta));
    }

    public long Next(Random random)
    {
        var share = random.NextDouble();
        return share * zeta < 1 ? 0
            : share * zeta < ZetaOfTwo ? 1
            : Math.Min(count - 1, (long)(count * Math.Pow(1 - (eta * (1 - share)), 1 / (1 - Theta))));
    }

    private static double Zeta(long count)
    {
        var exact = (int)Math.Min(count, ExactTerms);
        var tail = (Math.Pow(count + 0.5, 1 - Theta) - Math.Pow(exact + 0.5, 1 - Theta)) / (1 - Theta);
        return Enumerable.Range(1, exact).Sum(rank => Math.Pow(rank, -Theta)) + tail;
    }
}
