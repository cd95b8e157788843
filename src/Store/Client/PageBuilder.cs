namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Joins the silos' slices into one page. It goes only as far as they cover every partition, so a key that is moving is never missed.
/// </summary>
internal sealed class PageBuilder(ScanRequest request, SpaceKind kind)
{
    private const int MaxBytes = 4 * StoreLimits.MessageBytes;

    private readonly List<Entry> entries = [];
    private long bytes;

    public KeyRange? Rest { get; private set; } = request.Range.End <= request.Range.Start ? null : request.Range;

    public int Wanted => request.Limit - entries.Count;

    public bool IsFull => Wanted == 0 || bytes >= MaxBytes;

    /// <summary>Whether the last slices took it no further because the rest starts with keys that are lost.</summary>
    public bool IsAtLostKeys { get; private set; }

    /// <returns>Whether the slices took the scan any further.</returns>
    public bool Add(Slice[] slices)
    {
        if (slices.Length == 0)
        {
            return false;
        }

        // A partition that has changed hands meanwhile may be in two slices, and either will do.
        var (rest, partitioning) = (Rest!.Value, new Partitioning(slices[0].Partitions));
        var sources = new Slice?[partitioning.Count];
        Array.ForEach(slices, slice => Array.ForEach(slice.Covered, partition => sources[partition] = slice));

        var end = rest.End;
        foreach (var partition in request.Partitions ?? Enumerable.Range(0, partitioning.Count))
        {
            var span = kind == SpaceKind.Ordered ? KeyRange.All : partitioning.Span(partition);
            var unknownFrom = sources[partition] is { } source ? source.End : rest.Start;
            if (unknownFrom is { } from && !(from >= span.End) && Later(from, span.Start) is var gap && !(gap >= end))
            {
                end = gap;
            }

            var startsHere = span.Contains(rest.Start) && sources[partition] is null;
            IsAtLostKeys |= startsHere && Array.Exists(slices, slice => slice.Lost.Contains(partition));
        }

        var found = slices.SelectMany(slice => slice.Entries.Where(entry =>
            !(entry.Position >= end) && ReferenceEquals(sources[partitioning.Of(entry.Position, kind)], slice)));
        foreach (var entry in found.OrderBy(entry => entry.Position))
        {
            if (IsFull)
            {
                end = entry.Position;
                break;
            }

            entries.Add(entry);
            bytes += StoreLimits.Footprint(entry.Key, entry.Value);
        }

        Rest = end is { } next && end != rest.End ? rest with { Start = next } : null;
        return Rest != rest;
    }

    public Page Build() => new([.. entries], Rest?.Start);

    private static Position Later(Position one, Position other) => one > other ? one : other;
}
