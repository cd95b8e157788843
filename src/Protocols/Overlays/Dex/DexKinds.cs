namespace OrleansOverlay.Protocols.Dex;

internal static class DexKinds
{
    private static readonly Setting Numbers = Setting.Choice(
        "preset", "Load bounds and thresholds; scatter has a larger gap and a lower degree than paper",
        "scatter", "paper");

    private static readonly Setting Rebuild = Setting.Choice(
        "rebuild", "Whether an inflation or deflation is spread over many steps, or done in one",
        "staggered", "simplified");

    private static readonly Setting Theta = Setting.Optional(
        "theta", "θ, in place of the preset's. A higher one starts rebuilds sooner, and does less in a step",
        0.001, 0.125);

    private static readonly Setting MinLoad = Setting.Optional(
        "min-load", "The fewest vertices of a node, in place of the preset's. More widen the gap", 1, 4, isWhole: true);

    private static readonly Setting MaxLoad = Setting.Optional(
        "max-load", "The most vertices of a node, in place of the preset's. More raise the degree",
        6, 64, isWhole: true);

    private static readonly Setting Growth = Setting.Optional(
        "growth", "How many times larger an inflation makes the cycle, in place of the preset's", 1.5, 6);

    private static readonly Setting InflateBelow = Setting.Optional(
        "inflate-below", "The mean load below which a staggered inflation starts. It follows min-load unless set",
        1, 32);

    private static readonly Setting DeflateAbove = Setting.Optional(
        "deflate-above", "The mean load above which a staggered deflation starts. It follows max-load unless set",
        2, 64);

    public static IEnumerable<Kind> All =>
    [
        new("dex", "A self-healing expander: constant degree and a constant spectral gap under any churn",
            [Numbers, Rebuild, Theta, MinLoad, MaxLoad, Growth, InflateBelow, DeflateAbove],
            values => new DexProtocol(PresetOf(values), values[Rebuild] == "staggered")),
    ];

    /// <summary>Each number that follows from another keeps the ratio to it that the preset has.</summary>
    private static Preset PresetOf(SettingValues values)
    {
        var preset = values[Numbers] == "paper" ? Preset.Paper : Preset.Scatter;
        var theta = values.Optional(Theta) ?? preset.Theta;
        var least = (int)(values.Optional(MinLoad) ?? preset.Least);
        var most = (int)(values.Optional(MaxLoad) ?? preset.Most);
        var leastMean = values.Optional(InflateBelow) ?? preset.LeastMean * least / preset.Least;
        var mostMean = values.Optional(DeflateAbove) ?? preset.MostMean * most / preset.Most;
        var batchLeast = Math.Max(least + theta, preset.BatchMeans.Least * (leastMean / preset.LeastMean));
        var headroom = Math.Max((double)most / preset.Most, mostMean / preset.MostMean);
        var batchMost = Math.Min(most - 0.5, preset.BatchMeans.Most * headroom);
        return Consistent(preset with
        {
            Theta = theta,
            Share = (int)Math.Round(preset.Share * preset.Theta / theta),
            Least = least,
            Most = most,
            LowMost = preset.LowMost * most / preset.Most,
            MostLinks = preset.MostLinks == int.MaxValue ? int.MaxValue : preset.MostLinks * most / preset.Most,
            Growth = values.Optional(Growth) ?? preset.Growth,
            LeastMean = leastMean,
            MostMean = mostMean,
            BatchMeans = (batchLeast, batchMost),
        });
    }

    private static Preset Consistent(Preset preset)
    {
        Require(
            preset.LeastMean >= preset.Least && preset.MostMean <= preset.Most,
            $"a mean load cannot leave {preset.Least}…{preset.Most}, so inflate-below ({preset.LeastMean:0.##}) and "
            + $"deflate-above ({preset.MostMean:0.##}) must lie within min-load and max-load");

        // Spare runs low once fewer than 3θn nodes have a vertex more than the least, and Low likewise.
        var inflatesAt = Math.Max(preset.LeastMean, preset.Least + (3 * preset.Theta));
        var deflatesAt = Math.Min(preset.MostMean, Math.Min(preset.LowMost, preset.BatchMeans.Most));
        Require(
            preset.Growth * inflatesAt < deflatesAt,
            $"an inflation takes the mean load from {inflatesAt:0.##} to {preset.Growth * inflatesAt:0.##}, and a deflation "
            + $"may start at {deflatesAt:0.##}, so each would call for the other; lower growth, min-load or inflate-below, "
            + "or raise max-load or deflate-above");

        var bothCycles = preset.MostMean * (1 + (1 / preset.Growth));
        Require(
            bothCycles <= preset.MostLoadOfTwoCycles,
            $"in a deflation the two cycles give a node {bothCycles:0.##} vertices, and {preset.MostLinks} neighbours leave "
            + $"room for {preset.MostLoadOfTwoCycles:0.##}; lower deflate-above, or raise growth or max-load");

        var needed = LoadBeforeJoiners(preset);
        Require(
            needed <= preset.Most,
            $"joiners wait out an inflation, in which the other nodes must hold up to {needed:0.##} vertices each; raise "
            + "max-load to that, or lower growth, min-load or inflate-below");
        return preset;
    }

    /// <summary>
    /// The highest mean load after an inflation for the largest batch of joins, which adds half of the nodes.
    /// </summary>
    private static double LoadBeforeJoiners(Preset preset)
    {
        // Among a few nodes the next prime may be far off, and one joiner is more than a half.
        const int Few = 16;
        var highest = 1.5 * preset.Growth * preset.BatchMeans.Least;
        for (var (nodes, p) = (1, Preset.SmallestP); nodes <= Few; nodes++)
        {
            p = preset.IsSparse(p, nodes) ? preset.Fitting(p, nodes) : p;
            var afterBatch = nodes + Math.Max(1, nodes / 2);
            var inflated = preset.IsSparse(p, afterBatch) ? preset.Fitting(p, afterBatch) : 0;
            highest = Math.Max(highest, (double)inflated / nodes);
        }

        return highest;
    }

    private static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw OverlayException.BadInput(otherwise);
        }
    }
}
