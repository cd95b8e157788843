namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>The moves that id schemes are made of. Each ends with a proper ring and every link in place.</summary>
internal sealed class RingEditor(RingProtocol protocol, Repair<Segment> repair)
{
    /// <summary>The last neighbourhood that a walk asked for. It often names the next few nodes too.</summary>
    private Neighborhood<Segment>? nearby;

    public NodeId Self => repair.Self;

    public Random Random => repair.Random;

    public Coroutine<Neighborhood<Segment>> Find(NodeId from, ulong point) => repair.Find(from, new Position(point));

    public Coroutine<Neighborhood<Segment>> Ask(NodeId node) => repair.Ask(node);

    public Coroutine<Peer<Segment>> Next(Peer<Segment> peer) => Beside(peer, peer.Cell.Own.End);

    public Coroutine<Peer<Segment>> Previous(Peer<Segment> peer) => Beside(peer, peer.Cell.Own.Start - 1);

    /// <summary>The nodes whose points lie in an arc, clockwise.</summary>
    public async Coroutine<List<Peer<Segment>>> Within(NodeId from, Arc arc)
    {
        var owner = (await Find(from, arc.Start)).Peer;
        var first = owner.Cell.Own.Start == arc.Start ? owner : await Next(owner);
        List<Peer<Segment>> found = [];
        for (var peer = first; arc.Contains(peer.Cell.Own.Start) && (found.Count == 0 || peer.Id != first.Id); peer = await Next(peer))
        {
            found.Add(peer);
        }

        return found;
    }

    /// <summary>Places a node at a point in an owner's segment, or at a random point if the owner itself stands there.</summary>
    public async Coroutine Insert(NodeId node, Neighborhood<Segment> owner, ulong point, int mark = 0)
    {
        Invariant.Holds(owner.Cell.Own.Contains(point), "a node is placed in the segment of the point's owner");
        while (owner.Cell.Own.Start == point)
        {
            point = Random.NextPoint();
            owner = await Find(owner.Id, point);
        }

        await Replace([owner.Peer], [(owner.Id, owner.Cell.Spot), (node, new Spot(point, Random.Next(), mark))]);
    }

    /// <summary>Takes a node off the ring, and returns its predecessor, which takes over its segment.</summary>
    public async Coroutine<NodeId> Remove(NodeId node)
    {
        var going = (await Ask(node)).Peer;
        var before = await Previous(going);
        await Replace([before, going], [(before.Id, before.Cell.Spot)]);
        return before.Id;
    }

    public async Coroutine Move(NodeId node, ulong point, int mark = 0)
    {
        var here = await Ask(node);
        if (here.Cell.Own.IsWhole)
        {
            await Replace([here.Peer], [(node, here.Cell.Spot with { Start = point, Mark = mark })]);
            return;
        }

        var predecessor = await Remove(node);
        await Insert(node, await Find(predecessor, point), point, mark);
    }

    /// <summary>Puts new nodes or points in the place of a run of nodes. The first keeps its point, unless it is alone.</summary>
    public async Coroutine Replace(IReadOnlyList<Peer<Segment>> run, IReadOnlyList<(NodeId Node, Spot Spot)> spots)
    {
        var end = run.Count == 1 && run[0].Cell.Own.IsWhole ? spots[0].Spot.Start : run[^1].Cell.Own.End;
        List<Peer<Segment>> laid = [.. spots.Select((placed, i) =>
        {
            var own = Arc.Between(placed.Spot.Start, i + 1 < spots.Count ? spots[i + 1].Spot.Start : end);
            return new Peer<Segment>(placed.Node, new Segment(own, own, placed.Spot.Salt, placed.Spot.Mark));
        })];

        var cells = protocol.Overlaps ? await new CoverFitting(protocol, this, run, laid).Fit() : laid;
        var removed = run.Where(old => !laid.Exists(peer => peer.Id == old.Id)).Select(old => (old.Id, (Segment?)null));
        await repair.Commit([.. cells.Select(peer => (peer.Id, (Segment?)peer.Cell)), .. removed]);
        nearby = null;
        await FollowPointers(laid);
    }

    private async Coroutine<Peer<Segment>> Beside(Peer<Segment> peer, ulong point)
    {
        if (nearby?.Owner(point) is { } known)
        {
            return known;
        }

        nearby = await Ask(peer.Id);
        var neighbor = nearby.Owner(point);
        Invariant.Holds(neighbor is not null, "a node links to the nodes on either side of it");
        return neighbor.Value;
    }

    /// <summary>The lookups start at the first node, which has not moved and so still has its long links.</summary>
    private async Coroutine FollowPointers(List<Peer<Segment>> placed)
    {
        var nodes = await Coroutine.All(placed.Select(peer => Ask(peer.Id)));
        var links = await Coroutine.All(nodes.SelectMany(node =>
            protocol.Pointers(node.Cell).Where(point => node.Owner(point) is null).Distinct().Select(point => Follow(node, point))));
        if (links.Length > 0)
        {
            await repair.Link(links);
        }

        async Coroutine<(Peer<Segment>, Peer<Segment>)> Follow(Neighborhood<Segment> node, ulong point) =>
            (node.Peer, (await Find(placed[0].Id, point)).Peer);
    }
}
