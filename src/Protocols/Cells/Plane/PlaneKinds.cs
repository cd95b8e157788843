namespace OrleansOverlay.Protocols.Cells;

internal static class PlaneKinds
{
    public static IEnumerable<Kind> All => [];
}
