namespace OrleansOverlay.Protocols.Cells;

internal static class IntervalKinds
{
    public static IEnumerable<Kind> All => [];
}
