using System.Numerics;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The recursive labels 0, 1, 01, 11, 001, … (8.1). The label ℓ(x) is known here by its index x, and n nodes hold the indexes below n
/// (invariant 8.1). Read as a fraction, each new label halves one of the widest gaps on the ring.
/// </summary>
internal static class Labels
{
    /// <summary>r(ℓ(x)), as a fraction of 2⁶⁴.</summary>
    public static ulong Point(int index) => index == 0 ? 0 : ((2 * (ulong)index) + 1) << (64 - Length(index));

    public static string Text(int index) => Point(index).ToString("b64", null)[..Length(index)];

    /// <summary>epred: the last of the n labels at or before a point.</summary>
    public static int AtOrBefore(ulong point, int nodes)
    {
        var bits = Length(nodes);
        var finest = IndexOf(point & ~(ulong.MaxValue >> bits));
        return finest < nodes ? finest : IndexOf(point & ~(ulong.MaxValue >> (bits - 1)));
    }

    public static int Pred(int index, int nodes) => AtOrBefore(Point(index) - 1, nodes);

    public static int Succ(int index, int nodes)
    {
        var (point, step) = (Point(index), 1UL << (64 - Length(nodes)));
        return IndexOf(point + step) is var next && next < nodes ? next : IndexOf(point + step + step);
    }

    private static int Length(int index) => BitOperations.Log2((uint)index) + 1;

    private static int IndexOf(ulong point)
    {
        var length = 64 - BitOperations.TrailingZeroCount(point);
        return point == 0 ? 0 : (int)((1UL << (length - 1)) | (point >> (64 - length) >> 1));
    }
}
