namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// How nodes choose their points, which decides the ring's smoothness ρ: its longest segment over its shortest (Wieder 2.6).
/// Unless a scheme says otherwise, a departure moves nobody, and the predecessor takes over.
/// </summary>
internal abstract class IdScheme
{
    /// <summary>Whether the scheme has more to do after a departure than to leave the segment to the predecessor.</summary>
    public virtual bool NeedsRebalancing => false;

    public abstract Coroutine Admit(RingEditor ring, NodeId contact);

    public virtual Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone) => ring.Remove(gone.Id);

    /// <summary>Restores the scheme's invariant after a mass crash, once predecessors have taken the lost segments.</summary>
    /// <param name="nodes">How many survived.</param>
    public virtual Coroutine Rebalance(RingEditor ring, IReadOnlyList<Segment> lost, int nodes) =>
        throw new InvariantViolation("a scheme that needs rebalancing says how");

    /// <summary>For the founder and the census: a different point for each node, and the one that it held where it can stay.</summary>
    public virtual Spot[] Arrange(IReadOnlyList<Segment?> held, Random random)
    {
        HashSet<ulong> taken = [];
        Spot?[] kept = [.. held.Select(cell => cell is not null && taken.Add(cell.Own.Start) ? cell.Spot : (Spot?)null)];
        return Array.ConvertAll(kept, spot => spot ?? Vacant());

        Spot Vacant() => Spot.Anywhere(random) is var spot && taken.Add(spot.Start) ? spot : Vacant();
    }

    /// <summary>The scheme's own invariant, on the segments in order.</summary>
    public virtual IEnumerable<string> Check(Segment[] ring) => [];

    public static double Smoothness(IEnumerable<Arc> segments)
    {
        var lengths = segments.Select(segment => segment.Length).ToList();
        return lengths.Max() / lengths.Min();
    }
}
