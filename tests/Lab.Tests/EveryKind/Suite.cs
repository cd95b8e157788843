using OrleansOverlay.Lab.Adversaries;

namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>
/// What the shared suite runs on: every registered kind. <c>OVERLAY_TEST_KIND=dex,chord</c> narrows it, <c>OVERLAY_TEST_SEED</c> changes
/// its seed, and <c>OVERLAY_TEST_FULL=1</c> takes each adversary to thousands of nodes with every step checked.
/// </summary>
public static class Suite
{
    private const int Thousands = 2000;

    public static bool IsFull { get; } = Environment.GetEnvironmentVariable("OVERLAY_TEST_FULL") is "1" or "true";

    public static int Seed { get; } = int.TryParse(Environment.GetEnvironmentVariable("OVERLAY_TEST_SEED"), out var seed) ? seed : 1;

    /// <summary>Each kind with no settings given.</summary>
    public static TheoryData<string> Defaults => [.. Chosen.Select(kind => kind.Name)];

    /// <summary>
    /// Each kind as it is, and with each other value of each setting. A number takes its least and its greatest.
    /// Kinds share settings, so a plain run tries each value on one of them, in turn, and the rest are sweeps.
    /// </summary>
    public static TheoryData<string> Variants =>
    [
        .. Defaults,
        .. Chosen.SelectMany(kind => OtherSettings(kind).Select(setting => (Overlay: $"{kind.Name} {setting.Text}", setting.Meaning)))
            .Where(variant => IsAllowed(variant.Overlay))
            .GroupBy(variant => variant.Meaning)
            .SelectMany((alike, turn) => alike.Select((variant, i) =>
                SweepUnless(i == turn % alike.Count(), new TheoryDataRow<string>(variant.Overlay)))),
    ];

    /// <summary>
    /// With the size to reach. <c>grow</c> and <c>shrink</c> are the two halves of one trip, which <see cref="Peaks"/> makes.
    /// </summary>
    public static TheoryData<string, string, int> Attacks =>
    [
        .. from kind in Chosen
           from adversary in Adversary.Names.Except(["grow", "shrink"])
           from peak in Sizes(adversary == "mass" ? 50 : 16, adversary == "mass" ? 200 : 40)
           select SweepUnless(!peak.IsLarge, new TheoryDataRow<string, string, int>(kind.Name, adversary, peak.Nodes)),
    ];

    /// <summary>Flooding tells every node of every step, so its trip costs the square of its peak.</summary>
    public static TheoryData<string, int> Peaks =>
    [
        .. from kind in Chosen
           from peak in Sizes(130, kind.Name == "flooding" ? 300 : Thousands)
           select SweepUnless(!peak.IsLarge, new TheoryDataRow<string, int>(kind.Name, peak.Nodes)),
    ];

    private static IEnumerable<Kind> Chosen => Environment.GetEnvironmentVariable("OVERLAY_TEST_KIND") is { Length: > 0 } names
        ? names.Split(',').Select(Kinds.Find)
        : Kinds.All;

    /// <param name="overlay">A kind, and then any settings, with spaces between.</param>
    public static Blueprint Parse(string overlay) => Blueprint.Parse(overlay.Split(' ')[0], overlay.Split(' ')[1..]);

    /// <summary>A kind's defaults are tried in depth, and its other settings lightly.</summary>
    public static int Effort(string overlay, int light, int usual, int full) =>
        IsFull ? full : overlay.Contains(' ', StringComparison.Ordinal) ? light : usual;

    public static TRow SweepUnless<TRow>(bool isPlain, TRow row)
        where TRow : TheoryDataRowBase
    {
        if (!isPlain)
        {
            row.Traits["Size"] = ["Sweep"];
        }

        return row;
    }

    private static (int Nodes, bool IsLarge)[] Sizes(int small, int large) =>
        IsFull ? [(Thousands, false)] : [(small, false), (large, true)];

    /// <summary>Two families may have settings of one name, which the summary tells apart.</summary>
    private static IEnumerable<(string Text, string Meaning)> OtherSettings(Kind kind) =>
        from setting in kind.Settings
        where setting.Default != "" // DEX's numbers constrain each other, so DexSettingsTests tries them together.
        from value in setting.Values.Split('|', '…')
        where value != setting.Default && setting.Normalize(value) is not null
        select ($"{setting.Name}={value}", $"{setting.Summary}: {value}");

    private static bool IsAllowed(string overlay) => Record.Exception(() => Parse(overlay)) is not OverlayException;
}
