namespace OrleansOverlay.Protocols.Lift;

/// <summary>
/// The seed of each level from 1, as <c>overlay certify</c> finds it. Stored overlays and the silos of other releases
/// rely on these graphs, so levels may be added and no seed may change.
/// </summary>
internal static class CertifiedSeeds
{
    public static LiftFamily Family(int degree) => new(degree, degree switch
    {
        4 => [1, 0, 0, 0, 1, 0, 3, 1, 3, 5, 3, 9, 18, 8, 6, 0, 0, 0],
        6 => [1, 0, 0, 2, 2, 1, 0, 3, 0, 0, 1, 1, 0, 1, 0, 0, 0, 1],
        8 => [1, 0, 1, 0, 1, 2, 3, 0, 3, 2, 1, 1, 2, 0, 0, 0, 1, 1, 0, 0, 1, 0],
        10 => [0, 0, 1, 0, 2, 0, 0, 0, 0, 0, 0, 1, 1, 2, 0, 1, 0, 0],
        12 => [1, 0, 1, 1, 0, 0, 1, 1, 0, 0, 0, 1, 0, 0, 1, 1, 0, 0],
        14 => [0, 0, 0, 0, 0, 1, 0, 1, 0, 2, 0, 0, 1, 0, 0, 0, 0, 0],
        16 => [1, 0, 1, 1, 1, 0, 2, 2, 1, 1, 0, 3, 1, 2, 1, 0, 1, 0],
        _ => throw new ArgumentOutOfRangeException(nameof(degree), degree, "no seeds are certified for this degree"),
    });
}
