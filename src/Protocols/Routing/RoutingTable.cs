namespace OrleansOverlay.Protocols.Routing;

/// <summary>
/// A live node's router, with the lists of its neighbours' links that NoN needs: thesis 4.6.2. Once a repair is over, each node whose
/// links changed sends its neighbours the difference, with the hash of its list before and after. A neighbour whose copy has another
/// hash knows it to be stale: it routes without it (4.6.3), and asks for the whole list. Invariant: between steps, every copy is current.
/// </summary>
/// <remarks>
/// The lists are no part of a node's state, so a node that is created again has none, and its neighbours may hold a list from a step
/// that was undone. It mends both with its next lookup or change of links. A wrong list costs hops, but never misleads a lookup
/// for good; see <see cref="Router.MaxMisses"/>. A greedy router sends nothing.
/// </remarks>
/// <typeparam name="TPeer">What a metric needs to know of a node. It crosses silos, and is compared by value.</typeparam>
/// <param name="hashOf">The same on every silo; see <see cref="LinkHash"/>.</param>
/// <param name="links">The peers that this node may route to now.</param>
/// <param name="neighbors">Every node linked with this one, whichever way the link points.</param>
internal sealed class RoutingTable<TPeer>(
    Router router, Func<TPeer, NodeId> addressOf, Func<TPeer, ulong> hashOf, Func<TPeer[]> links, Func<IReadOnlyList<NodeId>> neighbors)
    : INeighborLists
{
    /// <summary>After every phase of a repair, so that a change is sent once, and no two from one node are ever in flight.</summary>
    private const int AnnouncePhase = int.MaxValue;

    private Dictionary<NodeId, (TPeer[] Links, ulong Hash)>? lists;
    private TPeer[] announced = [];
    private IReadOnlyList<NodeId> told = [];
    private bool isDue;

    /// <summary>A joiner starts with no links, so a node that starts with some has been created again.</summary>
    private bool hasLostLists = router.Strategy != Strategy.Greedy && links().Length > 0;

    /// <summary>Call this whenever the node's links or neighbours may have changed.</summary>
    public void LinksChanged(IContext context)
    {
        if (router.Strategy != Strategy.Greedy && !isDue)
        {
            isDue = true;
            context.WhenQuiet(AnnouncePhase, new AnnounceLinks());
        }
    }

    /// <summary>After a census every node sends its whole list, so none need ask.</summary>
    public void Restored(IContext context)
    {
        hasLostLists = false;
        LinksChanged(context);
    }

    public void MendIfLost(IContext context)
    {
        if (hasLostLists)
        {
            KeepAlive(context);
        }
    }

    public void KeepAlive(IContext context)
    {
        // In mid-repair the list is about to be announced anyway.
        if (isDue || router.Strategy == Strategy.Greedy)
        {
            return;
        }

        (announced, told, hasLostLists) = (links(), neighbors(), false);
        var own = Hash(announced);
        foreach (var neighbor in told)
        {
            context.Send(neighbor, new ListHashes(own, HashHeldFor(neighbor)));
        }
    }

    public void Forget() => lists = null;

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
                Keep(from, list, context);
                return true;
            case LinkDelta<TPeer> delta:
                Apply(from, delta, context);
                return true;
            case ListHashes hashes:
                Compare(from, hashes, context);
                return true;
            case AskLinks:
                Answer(from, context);
                return true;
            default:
                return false;
        }
    }

    public TPeer[]? LinksOf(NodeId neighbor) => lists?.GetValueOrDefault(neighbor).Links;

    /// <summary>The next hop from a node that does not serve the target itself, or null if nothing in sight is closer.</summary>
    public Hop? Route<TDistance>(TPeer self, Func<TPeer, TDistance> distance, RouteProgress? progress)
        where TDistance : IComparable<TDistance> =>
        router.Choose(self, links(), peer => LinksOf(addressOf(peer)), distance, progress as Plan<TPeer>) is var (next, plan)
            ? new Hop(addressOf(next), plan)
            : null;

    /// <summary>A sum, so that the order of a list does not matter, and a difference of lists has the difference of their hashes.</summary>
    private ulong Hash(TPeer[] list) => list.Aggregate(0UL, (sum, peer) => unchecked(sum + hashOf(peer)));

    private ulong? HashHeldFor(NodeId neighbor) => lists is not null && lists.TryGetValue(neighbor, out var held) ? held.Hash : null;

    private void Announce(IContext context)
    {
        var (now, audience) = (links(), neighbors());
        var whole = new LinkList<TPeer>(now, IsAnswer: false);
        var delta = new LinkDelta<TPeer>(Hash(announced), [.. announced.Except(now)], [.. now.Except(announced)], Hash(now));
        var (informed, former) = (told.ToHashSet(), told.Except(audience));
        foreach (var neighbor in audience)
        {
            if (!informed.Contains(neighbor))
            {
                context.Send(neighbor, whole);
            }
            else if (delta.Before != delta.After)
            {
                context.Send(neighbor, delta);
            }

            if (hasLostLists && HashHeldFor(neighbor) is null)
            {
                context.Send(neighbor, new AskLinks());
            }
        }

        foreach (var neighbor in former)
        {
            lists?.Remove(neighbor);
        }

        (announced, told, isDue, hasLostLists) = (now, audience, false, false);
    }

    private void Keep(NodeId neighbor, LinkList<TPeer> list, IContext context)
    {
        var hash = Hash(list.Links);
        if (list.IsAnswer && HashHeldFor(neighbor) != hash)
        {
            context.Report(new ListMended());
        }

        (lists ??= [])[neighbor] = (list.Links, hash);
    }

    private void Apply(NodeId neighbor, LinkDelta<TPeer> delta, IContext context)
    {
        if (HashHeldFor(neighbor) == delta.Before)
        {
            var kept = Array.FindAll(LinksOf(neighbor)!, peer => !delta.Removed.Contains(peer));
            lists![neighbor] = ([.. kept, .. delta.Added], unchecked(delta.Before - Hash(delta.Removed) + Hash(delta.Added)));
        }

        AskIfStale(neighbor, delta.After, context);
    }

    private void Compare(NodeId neighbor, ListHashes hashes, IContext context)
    {
        AskIfStale(neighbor, hashes.Own, context);
        if (hashes.Held != Hash(links()))
        {
            Answer(neighbor, context);
        }
    }

    private void AskIfStale(NodeId neighbor, ulong current, IContext context)
    {
        if (HashHeldFor(neighbor) != current)
        {
            lists?.Remove(neighbor);
            context.Send(neighbor, new AskLinks());
        }
    }

    /// <summary>Half a repair's list would soon be stale, so then the neighbour gets the whole one when the repair is over.</summary>
    private void Answer(NodeId neighbor, IContext context)
    {
        if (isDue)
        {
            told = [.. told.Where(other => other != neighbor)];
        }
        else
        {
            context.Send(neighbor, new LinkList<TPeer>(links(), IsAnswer: true));
        }
    }
}
