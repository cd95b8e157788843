namespace OrleansOverlay.Protocols.Supervised;

internal static class SupervisedKinds
{
    public static IEnumerable<Kind> All =>
    [
        Supervised("supervised-cycle", "A ring kept by a supervisor with constant state", new CycleShape()),
        Supervised("supervised-tree", "A binary tree kept by a supervisor, for broadcasts", new TreeShape()),
        Supervised(
            "supervised-de-bruijn", "A de Bruijn graph kept by a supervisor, with regions within a factor of 2", new DeBruijnShape()),
        Supervised("paths", "The grid of the Paths quorum system, kept by a supervisor", new PathsShape()),
    ];

    private static Kind Supervised(string name, string summary, Shape shape) => new(name, summary, [], _ => new SupervisedProtocol(shape));
}
