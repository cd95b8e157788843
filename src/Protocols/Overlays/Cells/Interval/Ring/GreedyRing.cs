using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>The random point that a lookup visits first under Valiant's trick, or null once it has.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.Waypoint")]
internal sealed record Waypoint(ulong? Point, RouteProgress? Plan) : RouteProgress;

/// <summary>
/// A ring on which a lookup always has a link that leads closer, so that greedy and neighbour-of-neighbour routing both work
/// (Wieder 4.1.3). Repairs route greedily, because the lists that looking ahead needs are sent only when a repair is over.
/// </summary>
/// <param name="valiant">Whether each lookup goes by way of a random point (lecture notes, theorem 8.7).</param>
internal abstract class GreedyRing(IdScheme ids, int redundancy, Router router, bool valiant = false) : RingProtocol(ids, redundancy)
{
    internal override Query? AfterMove => router == Router.Greedy ? null : new SendKeepAlives();

    public override Node CreateNode(Identity identity, NodeState? restored) => router == Router.Greedy
        ? base.CreateNode(identity, restored)
        : new LookaheadNode(identity, this, router, (CellState<Segment>?)restored);

    public override Hop? Route(Neighborhood<Segment> here, Position target, RouteProgress? progress, Random random) =>
        Route(here, target.Point, progress, random, table: null);

    public Hop? Route(Neighborhood<Segment> here, ulong target, RouteProgress? progress, Random random, RoutingTable<Peer<Segment>>? table)
    {
        if (here.Cell.Own.Contains(target))
        {
            return new Hop(here.Id);
        }

        if (!valiant)
        {
            return Approach(here, target, progress, table);
        }

        var (point, plan) = progress as Waypoint ?? new Waypoint(random.NextPoint(), null);
        if (point is { } reached && here.Cell.Own.Contains(reached))
        {
            (point, plan) = (null, null);
        }

        return Approach(here, point ?? target, plan, table) is { } hop ? hop with { Progress = new Waypoint(point, hop.Progress) } : null;
    }

    /// <summary>How far a segment is from a point outside it: above 0, and less for one of the two segments beside it.</summary>
    protected abstract UInt128 Distance(Arc segment, ulong target);

    private Hop? Approach(Neighborhood<Segment> here, ulong target, RouteProgress? plan, RoutingTable<Peer<Segment>>? table)
    {
        if (table is not null)
        {
            return table.Route(here.Peer, DistanceOf, plan);
        }

        return Router.Greedy.Choose(here.Peer, here.Links, _ => null, DistanceOf, null) is var (next, _) ? new Hop(next.Id) : null;

        UInt128 DistanceOf(Peer<Segment> peer) => peer.Cell.Own.Contains(target) ? 0 : Distance(peer.Cell.Own, target);
    }
}
