namespace OrleansOverlay.Protocols.Lift;

internal static class LiftKinds
{
    private static readonly Setting AnyDegree = Setting.Number(
        "degree", "An even number. A node has up to twice as many links, and more links widen the gap", 8, 4, 16);

    public static Setting Degree { get; } = AnyDegree with
    {
        Values = "4|6|8|10|12|14|16",
        Normalize = value => AnyDegree.Normalize(value) is { } number && Even(number) == number ? number : null,
        Nearest = value => Even(AnyDegree.Nearest(value)),
    };

    public static IEnumerable<Kind> All =>
    [
        new("lift", "An expander with a certified gap that is never rebuilt, kept by a supervisor", [Degree],
            settings => new LiftProtocol(CertifiedSeeds.Family(settings.Number(Degree)))),
    ];

    private static string Even(string number) => $"{int.Parse(number, null) / 2 * 2}";
}
