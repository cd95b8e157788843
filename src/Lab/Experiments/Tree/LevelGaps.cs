using OrleansOverlay.Protocols.Cells;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>How well balanced the tree of the generic scheme is (Abraham et al., section 4).</summary>
/// <param name="Local">The greatest difference in level between two linked nodes.</param>
internal readonly record struct LevelGaps(int Lowest, int Highest, int Local)
{
    public int Global => Highest - Lowest;

    public static LevelGaps Of(OverlayView view)
    {
        var levels = view.Nodes.ToDictionary(node => node.Id, node => CellProtocol<Branch>.HereOf(node)!.Cell.Level);
        var differences = view.Nodes.SelectMany(node => node.State.Neighbors().Select(neighbor => levels[node.Id] - levels[neighbor]));
        return new LevelGaps(levels.Values.Min(), levels.Values.Max(), differences.DefaultIfEmpty().Max());
    }
}
