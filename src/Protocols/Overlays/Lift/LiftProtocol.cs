using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Lift;

/// <summary>
/// The supervisor's protocol on a <see cref="LiftShape"/>, up to the size that its family has seeds for.
/// </summary>
internal sealed class LiftProtocol(LiftFamily family) : SupervisedProtocol(new LiftShape(family))
{
    /// <summary>Bounds the paths that the supervisor plans in one turn.</summary>
    private const int MaxBatch = 256;

    public LiftFamily Family => family;

    internal override int MaxNodes => 1 << family.Levels;

    /// <summary>The graph follows from the number of nodes alone, so changes that come together are one change of that number.</summary>
    public override int BatchLimit(ChangeKind change, int nodes) => Math.Clamp(nodes / 2, 1, MaxBatch);

    /// <summary>The contraction's edges, each taken to the node that its owner really has a link to.</summary>
    public override IEnumerable<(NodeId From, NodeId To)> EdgeEnds(OverlayView view)
    {
        var placed = view.Nodes.Select(node => (node.Id, State: (LiftState)node.State))
            .Where(node => node.State.IsPlaced).ToList();
        var shape = new LiftShape(family);
        foreach (var (id, state) in placed)
        {
            foreach (var end in shape.EdgeEnds(state.Index, placed.Count))
            {
                yield return (id, end == state.Index ? id : Array.Find(state.Links, link => link.Index == end).Node);
            }
        }
    }
}
