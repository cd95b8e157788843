namespace OrleansOverlay.Protocols.Routing;

/// <summary>
/// A live node's router, with the lists of its neighbours' links that NoN needs: thesis 4.6.2. Once a repair is over, each node whose
/// links changed tells its neighbours. Invariant: between steps, a node holds the current list of every neighbour.
/// The lists are no part of a node's state: after a census they are sent again. A greedy router sends nothing.
/// </summary>
/// <typeparam name="TPeer">What a metric needs to know of a node. It crosses silos, and is compared by value.</typeparam>
/// <param name="links">The peers that this node may route to now.</param>
/// <param name="neighbors">Every node linked with this one, whichever way the link points.</param>
internal sealed class RoutingTable<TPeer>(
    Router router, Func<TPeer, NodeId> addressOf, Func<TPeer[]> links, Func<IReadOnlyList<NodeId>> neighbors)
{
    /// <summary>After every phase of a repair, so that a list is sent once, and no two from one node are ever in flight.</summary>
    private const int AnnouncePhase = int.MaxValue;

    private Dictionary<NodeId, TPeer[]>? lists;
    private TPeer[] announced = [];
    private IReadOnlyList<NodeId> told = [];
    private bool isDue;

    /// <summary>Call this whenever the node's links or neighbours may have changed, and on <see cref="Restored"/>.</summary>
    public void LinksChanged(IContext context)
    {
        if (router.Strategy != Strategy.Greedy && !isDue)
        {
            isDue = true;
            context.WhenQuiet(AnnouncePhase, new AnnounceLinks());
        }
    }

    /// <summary>Offer every message here first.</summary>
    /// <returns>Whether the message was the table's own.</returns>
    public bool Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case AnnounceLinks:
                Announce(context);
                return true;
            case LinkList<TPeer> list:
                (lists ??= [])[from] = list.Links;
                return true;
            default:
                return false;
        }
    }

    public TPeer[]? LinksOf(NodeId neighbor) => lists?.GetValueOrDefault(neighbor);

    /// <summary>The next hop from a node that does not serve the target itself, or null if nothing in sight is closer.</summary>
    public Hop? Route<TDistance>(TPeer self, Func<TPeer, TDistance> distance, RouteProgress? progress)
        where TDistance : IComparable<TDistance> =>
        router.Choose(self, links(), peer => LinksOf(addressOf(peer)), distance, progress as Plan<TPeer>) is var (next, plan)
            ? new Hop(addressOf(next), plan)
            : null;

    private void Announce(IContext context)
    {
        var (now, audience) = (links(), neighbors());
        var list = new LinkList<TPeer>(now);
        foreach (var neighbor in now.SequenceEqual(announced) ? audience.Except(told) : audience)
        {
            context.Send(neighbor, list);
        }

        foreach (var former in told.Except(audience))
        {
            lists?.Remove(former);
        }

        (announced, told, isDue) = (now, audience, false);
    }
}

[GenerateSerializer, Immutable]
internal sealed record AnnounceLinks : Message;

[GenerateSerializer, Immutable]
internal sealed record LinkList<TPeer>(TPeer[] Links) : Message;
