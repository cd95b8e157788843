namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// How nodes choose their points, which decides the ring's smoothness ρ: its longest segment over its shortest (Wieder 2.6).
/// Unless a scheme says otherwise, a departure moves nobody, and the predecessor takes over.
/// </summary>
internal abstract class IdScheme
{
    public abstract Coroutine Admit(RingEditor ring, NodeId contact);

    public virtual Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone) => ring.Remove(gone.Id);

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
