using System.Buffers.Binary;
using System.Numerics;

namespace OrleansOverlay.Protocols.Lift;

/// <summary>
/// Which leaf each of the indexes below n stands for. A leaf's label is its index in binary, lowest bit first, so index
/// 2ᵏ + i splits the leaf of index i, as in linear hashing.
/// </summary>
/// <remarks>
/// That scatters the split leaves over their level. In the order of the ring they would fill whole subtrees, which
/// follow the cuts of the small levels, and the gap of the plain links would be up to a tenth narrower.
/// </remarks>
internal static class Leaves
{
    /// <summary>The level that an overlay of this size is a contraction of.</summary>
    public static int LevelOf(int nodes) => nodes <= 1 ? 0 : BitOperations.Log2((uint)nodes - 1) + 1;

    /// <summary>The first point that starts with an index's label, however long that is.</summary>
    public static ulong Point(int index) => (ulong)Reversed((uint)index) << 32;

    /// <summary>The length of an index's label.</summary>
    public static int Depth(int index, int nodes)
    {
        var level = LevelOf(nodes);
        var isSplit = level == 0 || (index | (1 << (level - 1))) < nodes;
        return isSplit ? level : level - 1;
    }

    /// <summary>The index whose label a point starts with.</summary>
    public static int At(ulong point, int nodes)
    {
        var index = (int)(Reversed((uint)(point >> 32)) & ((1U << LevelOf(nodes)) - 1));
        return index < nodes ? index : SplitBy(index);
    }

    /// <summary>The index whose leaf is split to make room for this one.</summary>
    public static int SplitBy(int index) => index - (1 << BitOperations.Log2((uint)index));

    private static uint Reversed(uint bits)
    {
        bits = ((bits >> 1) & 0x55555555) | ((bits & 0x55555555) << 1);
        bits = ((bits >> 2) & 0x33333333) | ((bits & 0x33333333) << 2);
        bits = ((bits >> 4) & 0x0f0f0f0f) | ((bits & 0x0f0f0f0f) << 4);
        return BinaryPrimitives.ReverseEndianness(bits);
    }
}
