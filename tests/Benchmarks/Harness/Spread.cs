namespace OrleansOverlay.Benchmarks;

/// <summary>Repeats of one figure, shown as their median with the least and the most.</summary>
internal sealed class Spread(IEnumerable<double> figures)
{
    private readonly double[] repeats = [.. figures];

    /// <summary>The ratio within each round.</summary>
    public Spread Over(Spread other) => new(repeats.Zip(other.repeats, (mine, theirs) => mine / theirs));

    public override string ToString()
    {
        var sorted = repeats.Order().ToArray();
        var median = (sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2;
        return sorted.Length == 1 ? Show(median) : $"{Show(median)} ({Show(sorted[0])}–{Show(sorted[^1])})";
    }

    /// <summary>To three significant digits.</summary>
    public static string Show(double figure)
    {
        var unit = Math.Pow(10, Math.Floor(Math.Log10(Math.Max(Math.Abs(figure), 1))) - 2);
        return (Math.Round(figure / unit) * unit).ToString(unit < 0.05 ? "0.00" : unit < 0.5 ? "0.0" : "#,0", null);
    }
}
