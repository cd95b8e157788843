namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A whole ring in order, for the check and the census. It answers with indexes into the cells that it was given.</summary>
internal sealed class RingIndex
{
    private readonly int[] order;
    private readonly ulong[] starts;

    // Where covers overlap, for each cell: the cells that cover it, and those whose covers begin with it.
    private readonly (List<int> Covering, List<int> Beginning)[]? overlaps;

    public RingIndex(IReadOnlyList<Segment> cells)
    {
        order = [.. Enumerable.Range(0, cells.Count)];
        starts = [.. cells.Select(cell => cell.Own.Start)];
        Array.Sort(starts, order);
        if (cells.All(cell => cell.Cover == cell.Own))
        {
            return;
        }

        overlaps = [.. cells.Select(_ => (new List<int>(), new List<int>()))];
        foreach (var (i, cell) in cells.Index())
        {
            List<int> covered = [];
            AddOwning(cell.Cover, covered);
            overlaps[covered[0]].Beginning.Add(i);
            covered.ForEach(j => overlaps[j].Covering.Add(i));
        }
    }

    public int Owner(ulong point) => order[Rank(point)];

    /// <summary>Adds the cells whose own segments meet an arc, clockwise.</summary>
    public void AddOwning(Arc arc, List<int> found)
    {
        var first = Rank(arc.Start);
        found.Add(order[first]);
        for (var rank = After(first); rank != first && arc.Contains(starts[rank]); rank = After(rank))
        {
            found.Add(order[rank]);
        }
    }

    /// <summary>Adds the cells whose covers meet an arc: those that hold its start, and those that begin inside it.</summary>
    public void AddCovering(Arc arc, List<int> found)
    {
        var first = found.Count;
        AddOwning(arc, found);
        for (int i = first, end = found.Count; overlaps is not null && i < end; i++)
        {
            found.AddRange(i == first ? overlaps[found[i]].Covering : overlaps[found[i]].Beginning);
        }
    }

    private int After(int rank) => rank + 1 == order.Length ? 0 : rank + 1;

    private int Rank(ulong point) => starts.AsSpan().BinarySearch(point) is var found && found >= 0
        ? found
        : (~found - 1 + order.Length) % order.Length;
}
