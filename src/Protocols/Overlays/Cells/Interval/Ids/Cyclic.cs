namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The cyclic scheme (Wieder 2.6.1). Invariant: the short segments come first, and the rest are twice as long, so ρ ≤ 2 whoever
/// departs. A joiner halves the first long segment. The node with the last short one takes a leaver's place.
/// </summary>
internal sealed class Cyclic : CountingScheme
{
    public override IEnumerable<string> Check(Segment[] ring)
    {
        var slots = Enumerable.Range(0, ring.Length).Select(Slot).ToHashSet();
        return base.Check(ring).Concat(ring.Where(cell => !slots.Contains(cell.Own.Start))
            .Select(cell => $"the cyclic scheme has no segment at {cell.Own.Start:x16} among {ring.Length} nodes"));
    }

    protected override async Coroutine Admit(RingEditor ring, NodeId contact, int nodes) =>
        await ring.Insert(ring.Self, await ring.Find(contact, Slot(nodes)), Slot(nodes));

    protected override async Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone, int nodes)
    {
        var last = await ring.Find(gone.Id, Slot(nodes - 1));
        await ring.Remove(gone.Id);
        if (last.Id != gone.Id)
        {
            await ring.Move(last.Id, gone.Cell.Own.Start);
        }
    }

    protected override async Coroutine Refill(RingEditor ring, IReadOnlyList<Segment> lost, int nodes)
    {
        var vacant = lost.Select(cell => cell.Own.Start).ToList();
        var last = Enumerable.Range(nodes, lost.Count).Select(Slot).ToList();
        foreach (var (from, to) in last.Except(vacant).Zip(vacant.Except(last)))
        {
            await ring.Move((await ring.Find(ring.Self, from)).Id, to);
        }
    }

    protected override void Rearrange(Spot[] spots)
    {
        var slots = Enumerable.Range(0, spots.Length).Select(Slot).ToHashSet();
        var vacant = new Queue<ulong>(slots.Except(spots.Select(spot => spot.Start)));
        for (var i = 0; i < spots.Length; i++)
        {
            spots[i] = slots.Contains(spots[i].Start) ? spots[i] : spots[i] with { Start = vacant.Dequeue() };
        }
    }

    /// <summary>The points in the order that they are filled: 0, 1/2, 1/4, 3/4, 1/8, 3/8, …</summary>
    private static ulong Slot(int index) => index == 0 ? 0 : ((2 * (ulong)index) + 1) << (63 - int.Log2(index));
}
