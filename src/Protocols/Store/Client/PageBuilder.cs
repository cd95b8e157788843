namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Joins the hosts' slices into one page. It goes only as far as they cover without a gap, so a key that is moving is never missed.
/// </summary>
internal sealed class PageBuilder(KeyRange range, int limit)
{
    private const int MaxBytes = 4 * StoreLimits.MessageBytes;

    private readonly List<Entry> entries = [];
    private long bytes;

    public KeyRange? Rest { get; private set; } = range.End <= range.Start ? null : range;

    public int Wanted => limit - entries.Count;

    public bool IsFull => Wanted == 0 || bytes >= MaxBytes;

    /// <returns>Whether the slices took the scan any further.</returns>
    public bool Add(Slice[] slices)
    {
        var before = Rest;
        var cursors = new int[slices.Length];
        var pieces = slices.SelectMany((slice, host) => slice.Covered.Select(piece => (Range: piece, Host: host)));
        foreach (var (piece, host) in pieces.OrderBy(piece => piece.Range.Start))
        {
            if (Rest is not { } rest || !piece.Contains(rest.Start))
            {
                continue;
            }

            var offered = slices[host].Entries;
            for (ref var next = ref cursors[host]; next < offered.Length && !(offered[next].Position >= piece.End); next++)
            {
                var entry = offered[next];
                if (entry.Position < rest.Start)
                {
                    continue;
                }

                if (IsFull)
                {
                    Rest = rest with { Start = entry.Position };
                    return true;
                }

                entries.Add(entry);
                bytes += StoreLimits.Footprint(entry.Key, entry.Value);
            }

            Rest = piece.End is { } end && end != rest.End ? rest with { Start = end } : null;
        }

        return Rest != before;
    }

    public Page Build() => new([.. entries], Rest?.Start);
}
