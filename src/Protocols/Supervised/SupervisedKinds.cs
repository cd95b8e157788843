namespace OrleansOverlay.Protocols.Supervised;

internal static class SupervisedKinds
{
    public static IEnumerable<Kind> All => [];
}
