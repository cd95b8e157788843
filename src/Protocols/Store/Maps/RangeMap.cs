namespace OrleansOverlay.Protocols.Store;

/// <summary>A value for every position, kept as the places where the value changes.</summary>
internal sealed class RangeMap<T>
{
    private readonly SortedMap<T> starts = new();

    public RangeMap(T everywhere) => starts.Set(Position.First, everywhere, out _);

    /// <summary>How many pieces it has.</summary>
    public int Count => starts.Count;

    public T this[Position position] => starts[starts.Floor(position)].Value;

    public void Set(KeyRange range, T value)
    {
        if (range.End is { } end)
        {
            var after = this[end];
            _ = Same(after, value) ? starts.Remove(end, out _) : starts.Set(end, after, out _);
        }

        starts.Remove(range);
        if (range.Start == Position.First || !Same(this[range.Start], value))
        {
            starts.Set(range.Start, value, out _);
        }
    }

    public void Set(IEnumerable<KeyRange> ranges, T value)
    {
        foreach (var range in ranges)
        {
            Set(range, value);
        }
    }

    public bool IsUniformly(T value) => starts.Count == 1 && Same(this[Position.First], value);

    /// <summary>The places within a range where a piece starts, and its value.</summary>
    public IEnumerable<(Position Start, T Value)> Starts(KeyRange range) =>
        starts.Within(range).Select(slot => (slot.Position, slot.Value));

    /// <summary>The longest range round a position that has one value.</summary>
    public (KeyRange Range, T Value) PieceAt(Position position)
    {
        var at = starts.Floor(position);
        return (new KeyRange(starts[at].Position, starts.Next(at) is { } next ? starts[next].Position : null), starts[at].Value);
    }

    /// <summary>Cuts a range where its value changes. The map must not change while this is read.</summary>
    public IEnumerable<(KeyRange Range, T Value)> Pieces(KeyRange range)
    {
        for (Cursor? at = starts.Floor(range.Start); at is { } piece;)
        {
            yield return (CutOff(piece, ref range, out at), starts[piece].Value);
        }
    }

    /// <summary>The parts of a range that have this value.</summary>
    public IEnumerable<KeyRange> Where(KeyRange range, T value)
    {
        for (Cursor? at = starts.Floor(range.Start); at is { } piece;)
        {
            if (CutOff(piece, ref range, out at) is var part && Same(starts[piece].Value, value))
            {
                yield return part;
            }
        }
    }

    private static bool Same(T left, T right) => EqualityComparer<T>.Default.Equals(left, right);

    /// <summary>Takes the first piece's part off a range.</summary>
    /// <param name="next">The piece in which the rest begins; null if there is no rest.</param>
    private KeyRange CutOff(Cursor piece, ref KeyRange range, out Cursor? next)
    {
        var part = range;
        next = starts.Next(piece);
        if (next is { } following && starts[following].Position is var border && !(border >= range.End))
        {
            range = range with { Start = border };
            return part with { End = border };
        }

        next = null;
        return part;
    }
}
