namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A scheme that needs to know n. Invariant: the owner of point 0 is marked with it. Other marks mean nothing.</summary>
internal abstract class CountingScheme : IdScheme
{
    public sealed override bool NeedsRebalancing => true;

    public sealed override async Coroutine Admit(RingEditor ring, NodeId contact)
    {
        var nodes = (await ring.Find(contact, 0)).Cell.Mark;
        await Admit(ring, contact, nodes);
        await Record(ring, contact, nodes + 1);
    }

    public sealed override async Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone)
    {
        var nodes = (await ring.Find(gone.Id, 0)).Cell.Mark;
        await Dismiss(ring, gone, nodes);
        await Record(ring, gone.Links[0].Id, nodes - 1);
    }

    public sealed override async Coroutine Rebalance(RingEditor ring, IReadOnlyList<Segment> lost, int nodes)
    {
        await Refill(ring, lost, nodes);
        await Record(ring, ring.Self, nodes);
    }

    public sealed override Spot[] Arrange(IReadOnlyList<Segment?> held, Random random)
    {
        var spots = base.Arrange(held, random);
        Rearrange(spots);
        var keeper = spots.MinBy(spot => 0 - spot.Start);
        return Array.ConvertAll(spots, spot => spot with { Mark = spot == keeper ? spots.Length : 0 });
    }

    public override IEnumerable<string> Check(Segment[] ring) => ring
        .Where(cell => cell.Own.Contains(0) && cell.Mark != ring.Length)
        .Select(cell => $"the owner of point 0 counts {cell.Mark} nodes, but there are {ring.Length}");

    /// <param name="nodes">How many there are before the join.</param>
    protected abstract Coroutine Admit(RingEditor ring, NodeId contact, int nodes);

    /// <param name="nodes">How many there are before the departure.</param>
    protected abstract Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone, int nodes);

    /// <summary>Makes the moves that the scheme's rule for a departure would have made for each lost segment.</summary>
    /// <param name="nodes">How many survived.</param>
    protected abstract Coroutine Refill(RingEditor ring, IReadOnlyList<Segment> lost, int nodes);

    /// <summary>Moves the points that a census found where the scheme does not allow them.</summary>
    protected virtual void Rearrange(Spot[] spots)
    {
    }

    private static async Coroutine Record(RingEditor ring, NodeId from, int nodes)
    {
        var keeper = await ring.Find(from, 0);
        await ring.Replace([keeper.Peer], [(keeper.Id, keeper.Cell.Spot with { Mark = nodes })]);
    }
}
