using System.IO.Hashing;
using System.Text;

namespace OrleansOverlay.Protocols;

/// <summary>
/// A place in the key space, ordered by point and then by key. Hashed kinds spread keys over the points;
/// an ordered kind puts every key at point 0, so that the keys' ordinal order decides.
/// </summary>
/// <param name="Point">A fraction of 2⁶⁴.</param>
[GenerateSerializer, Immutable, Alias("overlay.Position")]
public readonly record struct Position(ulong Point, string Key = "") : IComparable<Position>
{
    /// <summary>The lowest position, before that of any key.</summary>
    public static Position First => new(0);

    /// <summary>A key's place in a hashed kind: the XXH3 of its UTF-8.</summary>
    public static Position Hashed(string key)
    {
        Span<byte> buffer = stackalloc byte[128];
        var bytes = Encoding.UTF8.TryGetBytes(key, buffer, out var length) ? buffer[..length] : Encoding.UTF8.GetBytes(key);
        return new(XxHash3.HashToUInt64(bytes), key);
    }

    /// <summary>A key's place in a kind that keeps keys in order.</summary>
    public static Position Ordered(string key) => new(0, key);

    /// <summary>Whether the left one comes first in the key space.</summary>
    public static bool operator <(Position left, Position right) => left.CompareTo(right) < 0;

    /// <summary>Whether the left one comes first in the key space, or both are the same.</summary>
    public static bool operator <=(Position left, Position right) => left.CompareTo(right) <= 0;

    /// <summary>Whether the right one comes first in the key space.</summary>
    public static bool operator >(Position left, Position right) => left.CompareTo(right) > 0;

    /// <summary>Whether the right one comes first in the key space, or both are the same.</summary>
    public static bool operator >=(Position left, Position right) => left.CompareTo(right) >= 0;

    /// <summary>Compares the points, and then the keys ordinally.</summary>
    public int CompareTo(Position other) => Point != other.Point ? Point.CompareTo(other.Point) : string.CompareOrdinal(Key, other.Key);

    public override string ToString() => Key.Length == 0 ? $"{Point:x16}" : $"{Point:x16}/{Key}";
}
