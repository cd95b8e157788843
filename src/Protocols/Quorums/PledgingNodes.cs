using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>Has the plane run <see cref="PledgingNode"/>s, and keeps their pledges through a census.</summary>
internal sealed class PledgingNodes : PlaneNodes
{
    public override Node Create(Identity identity, Voronoi protocol, CellState<VoronoiCell>? restored) =>
        new PledgingNode(identity, protocol, restored);

    public override NodeState Restore(CellState<VoronoiCell> planned, NodeState before) =>
        PledgedState.Of(planned, PledgedState.PledgesIn(before));
}
