using System.Numerics;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The binary tree (8.3, invariant 8.7). By index it is a heap: the children of x are 2x and 2x + 1, and 1 hangs below the root 0.
/// By point it is a search tree, so a lookup climbs until its target lies below, and then descends.
/// </summary>
internal sealed class TreeShape : RingShape
{
    public const int Root = 0;

    public static bool IsChild(int child, int parent) => child != Root && child / 2 == parent;

    public override Link? Towards(ulong target, SupervisedState node)
    {
        if (node.Index == Root)
        {
            return node.LinkTo(1);
        }

        var reach = 1UL << BitOperations.TrailingZeroCount(node.Point);
        return node.LinkTo(node.Point - target < reach ? 2 * node.Index
            : target - node.Point < reach ? (2 * node.Index) + 1
            : node.Index / 2);
    }

    protected override IEnumerable<int> Chords(int index, int nodes) => [index / 2, 2 * index, (2 * index) + 1];

    /// <summary>A broadcast starts at the root.</summary>
    protected override IEnumerable<int> MoreContacts(int nodes) => [Root];
}
