namespace OrleansOverlay.Protocols.Cells;

internal static class TreeKinds
{
    public static IEnumerable<Kind> All =>
    [
        GenericScheme.Trusting(
            new HypercubeFamily(), "tree-hypercube", "A hypercube kept balanced by splits and merges: short lookups, logarithmic degree"),
        GenericScheme.Trusting(
            new DeBruijnFamily(), "tree-de-bruijn", "A de Bruijn graph kept balanced by splits and merges: constant degree"),
        GenericScheme.Trusting(new ButterflyFamily(), "tree-butterfly", "A butterfly kept balanced by splits and merges: constant degree"),
    ];
}
