using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>A quorum in use, which each of its members remembers by name until it is released.</summary>
[GenerateSerializer, Immutable, Alias("overlay.quorums.Pledge")]
internal sealed record Pledge(string Name, Course Course);

/// <summary>A message that starts at one member of a quorum, and spreads to the rest along its course.</summary>
/// <param name="Member">The name of the node to hand it to.</param>
public sealed record Summons(string Member, Query Message);

[GenerateSerializer, Immutable, Alias("overlay.quorums.HoldPledge")]
internal sealed record HoldPledge(Pledge Pledge) : Query
{
    public override bool ChangesState => true;

    public override void Visit(Node node, NodeId from, IContext context) => (node as PledgingNode)?.Hold(this, from, context);
}

[GenerateSerializer, Immutable, Alias("overlay.quorums.ReleasePledge")]
internal sealed record ReleasePledge(string Name) : Query
{
    public override bool ChangesState => true;

    public override void Visit(Node node, NodeId from, IContext context) => (node as PledgingNode)?.Release(this, from, context);
}

/// <summary>Wakes a node whose cell has changed, once its neighbours have theirs.</summary>
[GenerateSerializer, Immutable, Alias("overlay.quorums.HandOverPledges")]
internal sealed record HandOverPledges : Message;

[GenerateSerializer, Immutable, Alias("overlay.quorums.PledgedState")]
internal sealed record PledgedState : CellState<VoronoiCell>
{
    private PledgedState(Neighborhood<VoronoiCell>? here, Pledge[] pledges)
        : base(here) => Pledges = pledges;

    [Id(0)]
    public Pledge[] Pledges { get; }

    public static CellState<VoronoiCell> Of(CellState<VoronoiCell> state, Pledge[] pledges) =>
        pledges.Length == 0 && state is not PledgedState ? state : new PledgedState(state.Here, pledges);

    public static Pledge[] PledgesIn(NodeState? state) => (state as PledgedState)?.Pledges ?? [];
}
