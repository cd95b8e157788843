namespace OrleansOverlay.Protocols.Baselines;

internal static class BaselineKinds
{
    public static IEnumerable<Kind> All => [];
}
