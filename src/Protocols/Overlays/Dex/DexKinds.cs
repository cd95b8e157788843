namespace OrleansOverlay.Protocols.Dex;

internal static class DexKinds
{
    private static readonly Setting Numbers = Setting.Choice(
        "preset", "Load bounds and thresholds; scatter has a larger gap and a lower degree than paper", "scatter", "paper");

    private static readonly Setting Rebuild = Setting.Choice(
        "rebuild", "Whether an inflation or deflation is spread over many steps, or done in one", "staggered", "simplified");

    public static IEnumerable<Kind> All =>
    [
        new("dex", "A self-healing expander: constant degree and a constant spectral gap under any churn", [Numbers, Rebuild],
            values => new DexProtocol(values[Numbers] == "paper" ? Preset.Paper : Preset.Scatter, values[Rebuild] == "staggered")),
    ];
}
