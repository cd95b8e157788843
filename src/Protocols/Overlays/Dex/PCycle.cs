using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// The p-cycle (definition 1): vertex x is joined to x−1, x+1 and x⁻¹ mod p, and 0, 1 and p−1 have a loop.
/// It follows from p alone, so every node can work out paths in it without knowing who owns what.
/// </summary>
internal sealed class PCycle : IImplicitGraph
{
    private readonly int[] inverses;

    public PCycle(int p)
    {
        P = p;
        inverses = new int[p];
        inverses[1] = 1;
        for (var x = 2; x < p; x++)
        {
            inverses[x] = (int)((long)(p - (p / x)) * inverses[p % x] % p);
        }

        Paths = new Paths(this);
    }

    public int P { get; }

    public Paths Paths { get; }

    /// <summary>The vertex that serves a point of the key space (section 4.4.4).</summary>
    public static int IndexAt(int p, ulong point) => (int)Math.BigMul(point, (ulong)p, out _);

    /// <summary>The first point that vertex x serves; 2⁶⁴ for x = p.</summary>
    public static UInt128 FirstPoint(int p, int x) => (((UInt128)(uint)x << 64) + (uint)(p - 1)) / (uint)p;

    public int Across(int x, End end) => end switch
    {
        End.Previous => x == 0 ? P - 1 : x - 1,
        End.Next => x == P - 1 ? 0 : x + 1,
        _ => inverses[x],
    };

    public void AddNeighbors(int vertex, List<int> neighbors)
    {
        foreach (var end in Ends.All)
        {
            neighbors.Add(Across(vertex, end));
        }
    }

    /// <summary>The end of x that leads to its neighbour y.</summary>
    public static End Towards(int p, int x, int y) =>
        y - x == 1 || x - y == p - 1 ? End.Next : x - y == 1 || y - x == p - 1 ? End.Previous : End.Inverse;
}
