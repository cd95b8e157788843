namespace OrleansOverlay.Protocols.Supervised;

/// <summary>For the kinds whose n nodes hold the numbers below n.</summary>
internal static class Ranks
{
    /// <summary>
    /// Makes n claims into the numbers below n. The first claim to each such number stands, and the others fill the holes.
    /// </summary>
    public static int[] Compact(int[] claims)
    {
        var taken = new HashSet<int>();
        var kept = Array.ConvertAll(claims, claim => claim >= 0 && claim < claims.Length && taken.Add(claim) ? claim : (int?)null);
        var holes = new Queue<int>(Enumerable.Range(0, claims.Length).Except(taken));
        return Array.ConvertAll(kept, rank => rank ?? holes.Dequeue());
    }

    public static bool AreCompact(int[] ranks) => ranks.Order().SequenceEqual(Enumerable.Range(0, ranks.Length));

    /// <summary>The node at each rank, given each node's rank.</summary>
    public static NodeId[] Holders(IReadOnlyList<Member> nodes, int[] ranks)
    {
        var holders = new NodeId[ranks.Length];
        for (var i = 0; i < ranks.Length; i++)
        {
            holders[ranks[i]] = nodes[i].Id;
        }

        return holders;
    }
}
