using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A node that also keeps its neighbours' lists of links, for neighbour-of-neighbour routing (Wieder 4.6.2).</summary>
internal sealed class LookaheadNode : CellNode<Segment>, ILooksAhead
{
    private readonly GreedyRing ring;
    private readonly RoutingTable<Peer<Segment>> table;

    public LookaheadNode(Identity identity, GreedyRing ring, Router router, CellState<Segment>? restored)
        : base(identity, ring, restored)
    {
        this.ring = ring;
        table = new(router, peer => peer.Id, HashOf, () => Here?.Links ?? [], () => State.Neighbors());
    }

    public INeighborLists Lists => table;

    public override Hop? Route(Position target, RouteProgress? progress, Random random) =>
        Here is { } here ? ring.Route(here, target.Point, progress, random, table) : null;

    internal override void Carry(Lookup lookup, NodeId from, IContext context)
    {
        table.MendIfLost(context);
        base.Carry(lookup, from, context);
    }

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        if (message is Restored)
        {
            table.Restored(context);
        }
        else if (!table.Handle(from, message, context))
        {
            base.Handle(from, message, context);
        }
    }

    protected override void Become(Neighborhood<Segment>? here, IContext context)
    {
        base.Become(here, context);
        table.LinksChanged(context);
    }

    private static ulong HashOf(Peer<Segment> peer)
    {
        var (own, cover, salt, mark) = peer.Cell;
        return LinkHash.Of(peer.Id, own.Start, own.Span, cover.Start, cover.Span, (uint)salt, (uint)mark);
    }
}
