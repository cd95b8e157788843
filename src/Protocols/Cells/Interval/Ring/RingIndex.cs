namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A whole ring in order, for the check and the census. It answers with indexes into the cells that it was given.</summary>
internal sealed class RingIndex
{
    private readonly int[] order;
    private readonly ulong[] starts;

    // For each cell: the cells that cover it, and those whose covers begin with it.
    private readonly List<int>[] covering;
    private readonly List<int>[] beginning;

    public RingIndex(IReadOnlyList<Segment> cells)
    {
        order = [.. Enumerable.Range(0, cells.Count)];
        starts = [.. cells.Select(cell => cell.Own.Start)];
        Array.Sort(starts, order);
        covering = [.. cells.Select(_ => new List<int>())];
        beginning = [.. cells.Select(_ => new List<int>())];
        foreach (var (i, cell) in cells.Index())
        {
            beginning[Owner(cell.Cover.Start)].Add(i);
            foreach (var j in Owning(cell.Cover))
            {
                covering[j].Add(i);
            }
        }
    }

    public int Owner(ulong point) => order[Rank(point)];

    /// <summary>The cells whose own segments meet an arc, clockwise.</summary>
    public IEnumerable<int> Owning(Arc arc)
    {
        var first = Rank(arc.Start);
        yield return order[first];
        for (var rank = (first + 1) % order.Length; rank != first && arc.Contains(starts[rank]); rank = (rank + 1) % order.Length)
        {
            yield return order[rank];
        }
    }

    /// <summary>The cells whose covers meet an arc: those that hold its start, and those that begin inside it.</summary>
    public IEnumerable<int> Covering(Arc arc) => Owning(arc).SelectMany((i, rank) => rank == 0 ? covering[i] : beginning[i]);

    private int Rank(ulong point) => Array.BinarySearch(starts, point) is var found && found >= 0
        ? found
        : (~found - 1 + order.Length) % order.Length;
}
