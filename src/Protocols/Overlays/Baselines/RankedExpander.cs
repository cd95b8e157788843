using System.Numerics;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Baselines;

/// <summary>
/// The expander that <c>flooding</c> and <c>global-knowledge</c> compute from a list of the nodes. It is a contraction of DEX's p-cycle,
/// with p the first prime above n rounded up to a power of two. Vertex x goes to the node of rank x, dropping x's top bits until
/// there is one, so a change moves a few links unless n crosses a power of two. The ranks also form a ring, which outlasts any one node.
/// </summary>
internal readonly struct RankedExpander(int nodes)
{
    private static readonly Lazy<PCycle>[] Cycles =
        [.. Enumerable.Range(0, 31).Select(power => new Lazy<PCycle>(() => new PCycle(Primes.Above(Math.Max(4, 1 << power)))))];

    private readonly int power = BitOperations.Log2(BitOperations.RoundUpToPowerOf2((uint)nodes));

    public int P => Cycles[power].Value.P;

    public int Owner(int vertex)
    {
        while (vertex >= nodes)
        {
            vertex -= 1 << BitOperations.Log2((uint)vertex);
        }

        return vertex;
    }

    /// <summary>The ranks linked to this one, in order.</summary>
    public int[] Neighbors(int rank)
    {
        var cycle = Cycles[power].Value;
        List<int> ranks = [(rank + 1) % nodes, (rank + nodes - 1) % nodes];
        for (var vertex = rank; vertex < cycle.P; vertex += Math.Max(1, (1 << power) / 2))
        {
            if (Owner(vertex) == rank)
            {
                ranks.AddRange(Owner(cycle.Across(vertex, End.Previous)),
                    Owner(cycle.Across(vertex, End.Next)), Owner(cycle.Across(vertex, End.Inverse)));
            }
        }

        ranks.Sort();
        return [.. ranks.Where((other, i) => other != rank && (i == 0 || other != ranks[i - 1]))];
    }

    /// <summary>The ranks that have fallen vacant, highest first.</summary>
    public static int[] RanksOf(IEnumerable<NodeId> members, Victims victims) =>
        [.. members.Index().Where(member => victims.Contains(member.Item)).Select(member => member.Index).Reverse()];

    public static NodeId[] Links(int rank, IReadOnlyList<NodeId> members) =>
        Array.ConvertAll(new RankedExpander(members.Count).Neighbors(rank), other => members[other]);
}
