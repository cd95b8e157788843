namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The cuckoo rule (lecture notes 8.3): a joiner takes a random point, and every other node in that point's k-region moves to a
/// random point. An adversary that rejoins until it lands where it wants then evicts its own nodes, and cannot gather them.
/// </summary>
/// <param name="flips">Cuckoo&amp;flip: a departure refills a k-region near it, so that honest nodes cannot be driven out either.</param>
internal sealed class Cuckoo(int k, bool flips) : CountingScheme
{
    protected override async Coroutine Admit(RingEditor ring, NodeId contact, int nodes)
    {
        var point = ring.Random.NextPoint();
        await ring.Insert(ring.Self, await ring.Find(contact, point), point);
        await Evict(ring, ring.Self, Region(point, k, nodes));
    }

    protected override async Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone, int nodes)
    {
        var heir = await ring.Remove(gone.Id);
        if (flips)
        {
            await Flip(ring, heir, gone.Cell.Own.Start, nodes);
        }
    }

    protected override async Coroutine Refill(RingEditor ring, IReadOnlyList<Segment> lost, int nodes)
    {
        if (!flips)
        {
            return;
        }

        foreach (var cell in lost)
        {
            await Flip(ring, ring.Self, cell.Own.Start, nodes);
        }
    }

    private async Coroutine Flip(RingEditor ring, NodeId from, ulong vacated, int nodes)
    {
        var around = Region(vacated, k * int.Log2(nodes), nodes);
        var near = Region(around.Start + (ring.Random.NextPoint() & around.Span), k, nodes);
        var far = Region(ring.Random.NextPoint(), k, nodes);
        var rejoining = await ring.Within(from, near);
        if (near != far)
        {
            foreach (var peer in await ring.Within(from, far))
            {
                await ring.Move(peer.Id, peer.Cell.Own.Start - far.Start + near.Start);
            }
        }

        foreach (var peer in rejoining)
        {
            var point = ring.Random.NextPoint();
            await ring.Move(peer.Id, point);
            await Evict(ring, peer.Id, Region(point, k, nodes));
        }
    }

    /// <summary>The smallest aligned region around a point that is at least size/n long.</summary>
    private static Arc Region(ulong point, int size, int nodes) => Arc.Region(point, int.Log2(nodes / size));

    private static async Coroutine Evict(RingEditor ring, NodeId newcomer, Arc region)
    {
        foreach (var peer in (await ring.Within(newcomer, region)).Where(peer => peer.Id != newcomer))
        {
            await ring.Move(peer.Id, ring.Random.NextPoint());
        }
    }
}
