using OrleansOverlay.Lab.Adversaries;

namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>
/// What the shared suite runs on: every registered kind. <c>OVERLAY_TEST_KIND=dex,chord</c> narrows it, <c>OVERLAY_TEST_SEED</c> changes
/// its seed, and <c>OVERLAY_TEST_FULL=1</c> takes each adversary to thousands of nodes with every step checked.
/// </summary>
public static class Suite
{
    public static bool IsFull { get; } = Environment.GetEnvironmentVariable("OVERLAY_TEST_FULL") is "1" or "true";

    public static int Seed { get; } = int.TryParse(Environment.GetEnvironmentVariable("OVERLAY_TEST_SEED"), out var seed) ? seed : 1;

    /// <summary>Each kind with no settings given.</summary>
    public static TheoryData<string> Defaults => [.. Chosen.Select(kind => kind.Name)];

    /// <summary>Each kind as it is, and with each other value of each setting. A number takes its least and its greatest.</summary>
    public static TheoryData<string> Variants => [.. Chosen.SelectMany(kind => OtherSettings(kind).Where(IsAllowed).Prepend(kind.Name))];

    /// <summary><c>grow</c> and <c>shrink</c> are the two halves of one trip, which the largest run makes.</summary>
    public static TheoryData<string, string> Attacks =>
    [
        .. from kind in Chosen
           from adversary in Adversary.Names.Except(["grow", "shrink"])
           select (kind.Name, adversary),
    ];

    private static IEnumerable<Kind> Chosen => Environment.GetEnvironmentVariable("OVERLAY_TEST_KIND") is { Length: > 0 } names
        ? names.Split(',').Select(Kinds.Find)
        : Kinds.All;

    /// <param name="overlay">A kind, and then any settings, with spaces between.</param>
    public static Blueprint Parse(string overlay) => Blueprint.Parse(overlay.Split(' ')[0], overlay.Split(' ')[1..]);

    /// <summary>A kind's defaults are tried in depth, and its other settings lightly.</summary>
    public static int Effort(string overlay, int light, int usual, int full) =>
        IsFull ? full : overlay.Contains(' ', StringComparison.Ordinal) ? light : usual;

    private static IEnumerable<string> OtherSettings(Kind kind) =>
        from setting in kind.Settings
        from value in setting.Values.Split('|', '…')
        where value != setting.Default && setting.Normalize(value) is not null
        select $"{kind.Name} {setting.Name}={value}";

    private static bool IsAllowed(string overlay) => Record.Exception(() => Parse(overlay)) is not OverlayException;
}
