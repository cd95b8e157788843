using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.SkipGraphs;

/// <param name="Key">The node's place among the keys; see <see cref="SkipSettings.KeyOf"/>.</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.SkipPeer")]
internal readonly record struct SkipPeer(NodeId Id, string Key);

/// <summary>A node's two links in one ring. In a ring of two, both lead to the other node.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.Rung")]
internal readonly record struct Rung(SkipPeer Left, SkipPeer Right);

/// <param name="Vector">The membership vector; empty until the node has joined.</param>
/// <param name="Rungs">At index l, the links in the ring of nodes that share l digits with this one, while there are others in it.</param>
/// <param name="BucketLevel">Which of those rings is the node's bucket; 0 unless walks take bucket edges.</param>
/// <param name="MaximalFrom">The nodes whose maximal edge leads here; none unless walks take maximal edges.</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.SkipState")]
internal sealed record SkipState(string Key, string Vector, Rung[] Rungs, int BucketLevel, NodeId[] MaximalFrom) : NodeState
{
    public bool HasJoined => Vector.Length > 0;

    public NodeId MaximalEdge => Rungs.Length > 0 ? Rungs[^1].Right.Id : NodeId.None;

    public SkipPeer[] Peers()
    {
        var peers = new SkipPeer[2 * Rungs.Length];
        var count = 0;
        foreach (var (left, right) in Rungs)
        {
            Add(left);
            Add(right);
        }

        return peers[..count];

        void Add(SkipPeer peer)
        {
            for (var i = count - 1; i >= 0; i--)
            {
                if (peers[i].Id == peer.Id)
                {
                    return;
                }
            }

            peers[count++] = peer;
        }
    }

    public override IReadOnlyList<NodeId> Neighbors() => Array.ConvertAll(Peers(), peer => peer.Id);

    /// <summary>From the node's own key up to its successor's. The last node also takes the keys before the first node's.</summary>
    public override IEnumerable<KeyRange> Ranges()
    {
        if (Rungs.Length == 0)
        {
            return HasJoined ? [KeyRange.All] : [];
        }

        var (start, end) = (Position.Ordered(Key), Position.Ordered(Rungs[0].Right.Key));
        return start < end ? [new(start, end)] : [new(Position.First, end), new(start, null)];
    }

    public bool Serves(Position target) => Rungs.Length == 0
        ? HasJoined
        : Clockwise.Between(Key, target).CompareTo(Clockwise.Between(Rungs[0].Right.Key, target)) < 0;

    /// <summary>The ends of this node's edges in the sparse expander. A neighbour may appear twice.</summary>
    public NodeId[] Ends(WalkEdges edges)
    {
        if (Rungs.Length == 0)
        {
            return [];
        }

        // In mid-repair the bucket's ring may be gone already.
        var (bottom, bucket) = (Rungs[0], Rungs[Math.Min(BucketLevel, Rungs.Length - 1)]);
        return edges == WalkEdges.Bucket
            ? [bottom.Left.Id, bottom.Right.Id, bucket.Left.Id, bucket.Right.Id]
            : [bottom.Left.Id, bottom.Right.Id, .. MaximalFrom.Union([MaximalEdge])];
    }

    public override JsonObject DescribePosition() => new() { ["key"] = Key, ["bits"] = Vector };
}

/// <summary>
/// How far a key lies before a target, going round the ring. Strings have no difference, but routing needs only the order.
/// </summary>
internal readonly struct Clockwise(bool wraps, string key) : IComparable<Clockwise>
{
    private readonly bool wraps = wraps;
    private readonly string key = key;

    public static Clockwise Between(string key, Position target) => new(Position.Ordered(key) > target, key);

    public int CompareTo(Clockwise other) => wraps != other.wraps ? wraps.CompareTo(other.wraps) : string.CompareOrdinal(other.key, key);
}
