using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Lab.Comparison;

internal enum Better
{
    Neither,
    Higher,
    Lower,
}

/// <summary>One number for each run: a column of the report.</summary>
/// <param name="Name">In JSON.</param>
/// <param name="Of">Null where a run does not have it.</param>
internal sealed record Figure(string Name, string Header, Better Better, Func<Run, double?> Of)
{
    public static Figure LowestGap { get; } = new(
        "lowestGap", "Lowest gap", Better.Higher, run => run.Readings.Min(reading => reading.Gap));

    public static Figure LowestMetropolisGap { get; } = new(
        "lowestMetropolisGap", "Lowest Metropolis gap", Better.Higher,
        run => run.Readings.Min(reading => reading.MetropolisGap));

    public static Figure MaxDegree { get; } = new(
        "maxDegree", "Highest degree", Better.Lower, run => run.Readings.Max(reading => (int?)reading.MaxDegree));

    public static Figure Hops { get; } = new(
        "hops", "Lookup hops", Better.Lower, run => run.Readings.Average(reading => reading.Hops));

    public static Figure MostPieces { get; } = new(
        "mostPieces", "Most pieces", Better.Lower, run => run.Readings.Max(reading => (int?)reading.Pieces));

    public static Figure FewestNodes { get; } = new(
        "fewestNodes", "Fewest nodes", Better.Neither, run => run.Steps.Min(step => (int?)step.Nodes));

    public static Figure FinalNodes { get; } = new(
        "finalNodes", "Nodes at the end", Better.Neither, run => run.Steps.LastOrDefault()?.Nodes);

    public static Figure Messages { get; } = new(
        "messagesPerEvent", "Messages", Better.Lower, run => run.Totals.PerEvent(run.Totals.Messages));

    public static Figure Rounds { get; } = new(
        "roundsPerEvent", "Rounds", Better.Lower, run => run.Totals.PerEvent(run.Totals.Rounds));

    public static Figure EdgeChanges { get; } = new(
        "edgeChangesPerEvent", "Links changed", Better.Lower, run => run.Totals.PerEvent(run.Totals.EdgeChanges));

    public static Figure MostMessages { get; } = new(
        "mostMessages", "Most messages", Better.Lower, run => run.Steps.Max(step => (long?)step.Messages));

    public static Figure MostRounds { get; } = new(
        "mostRounds", "Most rounds", Better.Lower, run => run.Steps.Max(step => (int?)step.Rounds));

    public static Figure MostEdgeChanges { get; } = new(
        "mostEdgeChanges", "Most links changed", Better.Lower, run => run.Steps.Max(step => (int?)step.EdgeChanges));

    public static IReadOnlyList<Figure> OfGraph { get; } =
        [LowestGap, LowestMetropolisGap, MaxDegree, Hops, MostPieces, FewestNodes, FinalNodes];

    public static IReadOnlyList<Figure> OfCost { get; } =
        [Messages, Rounds, EdgeChanges, MostMessages, MostRounds, MostEdgeChanges];

    /// <summary>About three digits of the mean, and the interval to the same place if it shows there.</summary>
    public string Show(Estimate estimate)
    {
        var isGap = this == LowestGap || this == LowestMetropolisGap;
        var format = estimate.Mean switch
        {
            0 => "0",
            < 0.00005 => "0.0e0",
            < 0.01 => "0.0000",
            _ when isGap => "0.000",
            < 100 when estimate.Spread > 0 || !double.IsInteger(estimate.Mean) => "0.0",
            _ => "#,0",
        };
        var (mean, spread) = (Format(estimate.Mean), Format(estimate.Spread ?? 0));
        return spread == Format(0) ? mean : $"{mean} ± {spread}";

        string Format(double value) => value.ToString(format, System.Globalization.CultureInfo.InvariantCulture);
    }

    /// <summary>The kinds that have this figure, best first. One that broke an invariant has no rank.</summary>
    public List<(Contender Kind, Estimate Value)> Rank(IEnumerable<Contender> kinds) =>
    [
        .. from kind in kinds
           let value = kind[this]
           where value is not null && !kind.Violations.Any()
           orderby Better == Better.Higher ? -value.Value.Mean : value.Value.Mean
           select (kind, value.Value),
    ];
}
