namespace OrleansOverlay.Protocols.Store;

/// <summary>Work on lists of ranges that are in order and do not overlap.</summary>
internal static class SortedRanges
{
    public static bool Covers(this IReadOnlyList<KeyRange> ranges, Position position)
    {
        var (low, high) = (0, ranges.Count - 1);
        while (low <= high)
        {
            var middle = (low + high) >>> 1;
            (low, high) = ranges[middle].Start <= position ? (middle + 1, high) : (low, middle - 1);
        }

        return high >= 0 && ranges[high].Contains(position);
    }

    /// <summary>Adds a later range, joined to the last if they touch.</summary>
    public static void Extend(this List<KeyRange> ranges, KeyRange range)
    {
        if (ranges.Count > 0 && ranges[^1].End == range.Start)
        {
            ranges[^1] = ranges[^1] with { End = range.End };
        }
        else
        {
            ranges.Add(range);
        }
    }

    /// <summary>The range that holds one key and no other.</summary>
    public static KeyRange Only(Position position) => new(position, position with { Key = position.Key + '\0' });

    /// <summary>The same ranges, with those that touch made one.</summary>
    public static KeyRange[] Joined(this IEnumerable<KeyRange> ranges)
    {
        List<KeyRange> joined = [];
        foreach (var range in ranges)
        {
            joined.Extend(range);
        }

        return [.. joined];
    }

    /// <summary>What lies before a position; everything if it is null.</summary>
    public static KeyRange[] Before(this KeyRange[] ranges, Position? position) => position is not { } end
        ? ranges
        : [.. ranges.Where(range => range.Start < end).Select(range => range.End < end ? range : range with { End = end })];

    /// <summary>What is left from a position on; nothing if it is null.</summary>
    public static KeyRange[] From(this IEnumerable<KeyRange> ranges, Position? position) => position is not { } start
        ? []
        : [.. ranges.Where(range => range.End is not { } end || end > start)
            .Select(range => range.Start < start ? range with { Start = start } : range)];
}
