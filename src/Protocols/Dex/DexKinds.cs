namespace OrleansOverlay.Protocols.Dex;

internal static class DexKinds
{
    public static IEnumerable<Kind> All => [];
}
