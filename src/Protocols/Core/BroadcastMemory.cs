namespace OrleansOverlay.Protocols;

/// <summary>What a node keeps from one broadcast to the next.</summary>
internal sealed class BroadcastMemory
{
    public long Last { get; set; }

    /// <summary>The flood that left <see cref="Links"/> as this node's part of its tree.</summary>
    public long Tree { get; set; }

    public List<NodeId> Links { get; set; } = [];
}
