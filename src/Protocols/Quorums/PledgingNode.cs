using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// A node of the plane that remembers the quorums it belongs to (thesis 3.4.1, Integrity). Between steps a pledge is held by exactly
/// the nodes whose cells its course touches. A holder whose cell changes offers the pledge to its neighbours, and each new holder
/// passes it on, so it closes the gap that a join, a leave, a crash or a census has made.
/// </summary>
internal sealed class PledgingNode(Identity identity, Voronoi protocol, CellState<VoronoiCell>? restored)
    : CellNode<VoronoiCell>(identity, protocol, restored is null ? null : new(restored.Here))
{
    /// <summary>After the repair's own phases, when no link leads to a victim any more.</summary>
    private const int HandOverPhase = 1;

    private Pledge[] pledges = PledgedState.PledgesIn(restored);
    private Neighborhood<VoronoiCell>? vacated;
    private CellState<VoronoiCell>? pledged;

    public override NodeState State => pledges.Length == 0 ? base.State : pledged ??= PledgedState.Of(new(Here), pledges);

    public void Hold(HoldPledge hold, NodeId from, IContext context)
    {
        var pledge = hold.Pledge;
        if (Here is { } here && !Array.Exists(pledges, held => held.Name == pledge.Name) && pledge.Course.Touches(here.Cell.Shape))
        {
            Keep([.. pledges, pledge]);
            Spread(pledge, hold, from, context);
        }
    }

    public void Release(ReleasePledge release, NodeId from, IContext context)
    {
        if (Array.Find(pledges, held => held.Name == release.Name) is { } pledge)
        {
            Keep(Array.FindAll(pledges, held => held.Name != release.Name));
            Spread(pledge, release, from, context);
        }
    }

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        if (message is HandOverPledges or Restored)
        {
            HandOver(context);
        }
        else
        {
            base.Handle(from, message, context);
        }
    }

    protected override void Become(Neighborhood<VoronoiCell>? here, IContext context)
    {
        if (pledges.Length > 0 && here?.Cell != Here?.Cell)
        {
            context.WhenQuiet(HandOverPhase, new HandOverPledges());
        }

        (vacated, pledged) = (here is null ? Here : null, null);
        base.Become(here, context);
    }

    private void HandOver(IContext context)
    {
        foreach (var pledge in pledges)
        {
            Spread(pledge, new HoldPledge(pledge), NodeId.None, context);
        }

        Keep(Array.FindAll(pledges, pledge => Here is { } here && pledge.Course.Touches(here.Cell.Shape)));
    }

    /// <summary>A node that has left does not know its heirs' new cells, so it tells them all.</summary>
    private void Spread(Pledge pledge, Query message, NodeId except, IContext context)
    {
        var members = Here?.Bordering().Where(peer => pledge.Course.Touches(peer.Cell.Shape)) ?? vacated?.Bordering() ?? [];
        foreach (var member in members.Where(peer => peer.Id != except))
        {
            context.Send(member.Id, message);
        }
    }

    private void Keep(Pledge[] kept) => (pledges, pledged) = (kept, null);
}
