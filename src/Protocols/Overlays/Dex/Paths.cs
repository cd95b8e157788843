using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Dex;

/// <summary>Paths in a p-cycle, each as its vertices from first to last. By fact 1 each is also a path in the network.</summary>
internal sealed class Paths(PCycle cycle)
{
    // The breadth-first tree of vertex 0. An entry holds a vertex's depth plus one, and in its low two bits the end that leads up.
    private readonly Lazy<byte[]> tree = new(() => Grow(cycle));

    public int DistanceToZero(int from) => (tree.Value[from] >> 2) - 1;

    /// <summary>The first edge of <see cref="ToZero"/>.</summary>
    public End EndToZero(int from) => (End)(tree.Value[from] & 3);

    /// <summary>A shortest path to vertex 0, where the coordinator is.</summary>
    public int[] ToZero(int from)
    {
        var path = new int[DistanceToZero(from) + 1];
        path[0] = from;
        for (var i = 1; i < path.Length; i++)
        {
            path[i] = cycle.Across(path[i - 1], EndToZero(path[i - 1]));
        }

        return path;
    }

    /// <summary>The reverse of <see cref="ToZero"/>, packed as an <see cref="Addressed.Way"/>.</summary>
    public UInt128 WayFromZero(int to)
    {
        UInt128 way = 0;
        for (var x = to; x != 0; x = cycle.Across(x, EndToZero(x)))
        {
            way = (way >> 2) | ((UInt128)((uint)EndToZero(x).Opposite() + 1) << 126);
        }

        return way;
    }

    /// <summary>A shortest path from any of these vertices, by a search from both sides that visits about √p of them.</summary>
    public int[] Shortest(IEnumerable<int> from, int to) => PathSearch.OfThisThread.From(from).To(to, cycle);

    private static byte[] Grow(PCycle cycle)
    {
        var tree = new byte[cycle.P];
        tree[0] = 1 << 2;
        var queue = new Queue<int>([0]);
        while (queue.TryDequeue(out var x))
        {
            foreach (var end in Ends.All)
            {
                if (cycle.Across(x, end) is var y && tree[y] == 0)
                {
                    tree[y] = checked((byte)((((tree[x] >> 2) + 1) << 2) | (int)end.Opposite()));
                    queue.Enqueue(y);
                }
            }
        }

        return tree;
    }
}
