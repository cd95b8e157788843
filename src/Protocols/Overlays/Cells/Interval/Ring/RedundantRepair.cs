namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// One node's part in healing a mass crash from the links of invariant 8.13 (lecture notes, theorem 8.14). All the nodes near a victim
/// run it side by side, in five rounds that each end when no message is in flight:
/// close the ring, fit the covers, link to owners, link to the nodes that cover them, and follow the pointers.
/// </summary>
/// <remarks>
/// It is safe because a node changes only its own cell, and each round reads only what an earlier one has fixed. Links are added
/// only once all cells are final, and only where the edge rule gives one, so two nodes that make the same link agree.
/// </remarks>
internal sealed class RedundantRepair(RingProtocol protocol, Repair<Segment> repair)
{
    private Neighborhood<Segment> Here => repair.Here;

    /// <summary>
    /// The first round: forgets the victims, and takes over those that come next on the ring. It needs a link to the next survivor.
    /// </summary>
    /// <returns>The segments taken over, or null if the gap reaches past this node's links.</returns>
    public Segment[]? CloseGap(Victims victims)
    {
        List<Segment> absorbed = [];
        var next = Here.Owner(Here.Cell.Own.End);
        for (; next is { } victim && victims.Contains(victim.Id); next = Here.Owner(victim.Cell.Own.End))
        {
            absorbed.Add(victim.Cell);
        }

        if (next is not { } successor)
        {
            return null;
        }

        repair.DropLinksTo(victims);
        repair.Reshape(Here.Cell with { Own = Arc.Between(Here.Cell.Own.Start, successor.Cell.Own.Start) });
        return [.. absorbed];
    }

    /// <summary>The other rounds. Start it in the first.</summary>
    public async Coroutine Relink()
    {
        await repair.NextRound();
        var oldCover = Here.Cell.Cover;
        var cover = await FitCover();
        repair.Reshape(Here.Cell with { Cover = cover });

        await repair.NextRound();
        var covered = await Owners(cover);
        LinkTo(covered.Concat(await Owners(protocol.Edges(cover))));

        // The owner of a point now links to every node that covers it or has an edge to it, so it knows the rest of the new links.
        await repair.NextRound();
        var gained = covered.FindAll(owner => !oldCover.Contains(owner.Cell.Own));
        var reached = await Owners(gained.SelectMany(owner => protocol.Edges(owner.Cell.Own)));
        var lenders = await Coroutine.All(gained.Union(reached).Select(owner => repair.Ask(owner.Id)));
        LinkTo(lenders.SelectMany(lender => lender.Links));

        // Every edge is in place, so the kind's own router works again.
        await repair.NextRound();
        repair.Unlink([.. Here.Links.Where(link => !protocol.Linked(Here.Cell, link.Cell)).Select(link => link.Id)]);
        var loose = protocol.Pointers(Here.Cell).Where(point => Here.Owner(point) is null).Distinct();
        var targets = await Coroutine.All(loose.Select(point => repair.Find(Here.Id, new Position(point))));
        LinkTo(targets.Select(target => target.Peer));
        await repair.NextRound();
    }

    private void LinkTo(IEnumerable<Peer<Segment>> candidates)
    {
        HashSet<NodeId> seen = [Here.Id, .. Here.Links.Select(link => link.Id)];
        repair.SendLinks([.. candidates.Where(peer => seen.Add(peer.Id) && protocol.Linked(Here.Cell, peer.Cell))
            .Select(peer => (Here.Peer, peer))]);
    }

    private async Coroutine<Arc> FitCover()
    {
        var (ring, self) = (new RingEditor(protocol, repair), Here.Peer);
        var (behind, ahead) = protocol.Reach((await ring.Previous(self)).Cell.Own);
        var (first, last) = (self, self);
        for (var steps = 0; steps < behind + ahead && last.Cell.Own.End != first.Cell.Own.Start; steps++)
        {
            if (steps < behind)
            {
                first = await ring.Previous(first);
            }
            else
            {
                last = await ring.Next(last);
            }
        }

        var cover = Arc.Between(first.Cell.Own.Start, last.Cell.Own.End);
        return cover.IsWhole ? cover with { Start = self.Cell.Own.Start } : cover;
    }

    /// <summary>The nodes whose own segments meet some arcs.</summary>
    private async Coroutine<List<Peer<Segment>>> Owners(params IEnumerable<Arc> arcs)
    {
        List<Peer<Segment>> owners = [];
        foreach (var arc in arcs)
        {
            var first = await Owner(arc.Start);
            owners.Add(first);
            for (var point = first.Cell.Own.End; arc.Contains(point) && point != first.Cell.Own.Start; point = owners[^1].Cell.Own.End)
            {
                owners.Add(await Owner(point));
            }
        }

        return owners;
    }

    /// <summary>Asks its way there. The ring is whole, so a link always leads closer, and a redundant one ends close by.</summary>
    private async Coroutine<Peer<Segment>> Owner(ulong point)
    {
        var at = Here;
        Peer<Segment>? owner;
        while ((owner = at.Owner(point)) is null)
        {
            at = await repair.Ask(at.Links.MinBy(link => link.Cell.Own.DistanceTo(point)).Id);
        }

        return owner.Value;
    }
}
