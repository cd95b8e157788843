namespace OrleansOverlay.Protocols.Cells;

internal static class TreeKinds
{
    public static IEnumerable<Kind> All => [];
}
