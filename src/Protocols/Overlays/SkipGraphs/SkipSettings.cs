using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>Which edges join the bottom ring to make the sparse expander that walks use.</summary>
internal enum WalkEdges
{
    /// <summary>The smallest rings that are not too small (5.2.2). Every node has degree 4.</summary>
    Bucket,

    /// <summary>Each node's link to its successor in its highest ring (5.3.3).</summary>
    Maximal,
}

internal sealed record SkipSettings(Router Router, int Alphabet, WalkEdges WalkEdges)
{
    /// <summary>The least size of a bucket that gives the widest gap (5.3.2).</summary>
    public const int BucketSize = 4;

    public const string Symbols = "0123456789abcdefghijklmnopqrstuvwxyz";

    /// <summary>Worth 48 bits. Two nodes that draw the same vector share every ring up to this level, and none above.</summary>
    public int VectorLength { get; init; } = (int)Math.Ceiling(48 / Math.Log2(Alphabet));

    /// <summary>Whether joiners split the heaviest node that a walk finds (5.4.3), or stand at their names.</summary>
    public bool BalancesJoins { get; init; }

    /// <summary>Buckets are proved to expand for binary vectors only. With more digits a bucket is a long ring.</summary>
    public bool WalksMix => Alphabet == 2 || WalkEdges == WalkEdges.Maximal;

    /// <summary>A node's place among the keys. No two nodes have the same.</summary>
    public string KeyOf(Identity node) => BalancesJoins ? BalancedJoin.KeyOf(node) : node.Name;

    public string DrawVector(Random random) => random.GetString(Symbols.AsSpan(0, Alphabet), VectorLength);

    public static int ValueOf(char digit) => digit <= '9' ? digit - '0' : digit - 'a' + 10;
}
