namespace OrleansOverlay.Lab.Measures;

/// <summary>The mean, the 99th percentile by nearest rank, and the maximum. All are 0 for no values.</summary>
internal readonly record struct Summary(double Mean, double P99, double Max)
{
    /// <summary>Summarizes counts, such as hops or rounds.</summary>
    public static Summary Of(IEnumerable<int> values) => Of(values.Select(value => (double)value));

    /// <summary>Summarizes large counts, such as messages.</summary>
    public static Summary Of(IEnumerable<long> values) => Of(values.Select(value => (double)value));

    /// <summary>Summarizes measurements, in any order.</summary>
    public static Summary Of(IEnumerable<double> values)
    {
        var sorted = values.ToArray();
        Array.Sort(sorted);
        return sorted.Length == 0 ? default : new Summary(sorted.Average(), sorted[((99L * sorted.Length) - 1) / 100], sorted[^1]);
    }
}
