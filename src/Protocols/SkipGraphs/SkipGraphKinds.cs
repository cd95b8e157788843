namespace OrleansOverlay.Protocols.SkipGraphs;

internal static class SkipGraphKinds
{
    public static IEnumerable<Kind> All => [];
}
