using System.IO.Hashing;
using System.Text;

namespace OrleansOverlay.Protocols;

/// <summary>
/// A place in the key space, ordered by point and then by key. Hashed kinds spread keys over the points;
/// an ordered kind puts every key at point 0, so that the keys' ordinal order decides.
/// </summary>
/// <param name="Point">A fraction of 2⁶⁴.</param>
[GenerateSerializer, Immutable]
public readonly record struct Position(ulong Point, string Key = "") : IComparable<Position>
{
    public static Position First => new(0);

    public static Position Hashed(string key)
    {
        Span<byte> buffer = stackalloc byte[128];
        var bytes = Encoding.UTF8.TryGetBytes(key, buffer, out var length) ? buffer[..length] : Encoding.UTF8.GetBytes(key);
        return new(XxHash3.HashToUInt64(bytes), key);
    }

    public static Position Ordered(string key) => new(0, key);

    public static bool operator <(Position left, Position right) => left.CompareTo(right) < 0;

    public static bool operator <=(Position left, Position right) => left.CompareTo(right) <= 0;

    public static bool operator >(Position left, Position right) => left.CompareTo(right) > 0;

    public static bool operator >=(Position left, Position right) => left.CompareTo(right) >= 0;

    public int CompareTo(Position other) => Point != other.Point ? Point.CompareTo(other.Point) : string.CompareOrdinal(Key, other.Key);

    public override string ToString() => Key.Length == 0 ? $"{Point:x16}" : $"{Point:x16}/{Key}";
}
