namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>Travels like a lookup to the node that the joiner will follow in the bottom ring.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.FindPlace")]
internal sealed record FindPlace(SkipPeer Joiner, string Vector, RouteProgress? Progress = null) : Message;

/// <summary>Walks left along the joiner's highest ring so far, to a node that shares one more digit with it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.Climb")]
internal sealed record Climb(SkipPeer Joiner, string Vector, Rung[] Rungs) : Message;

[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.NewLeft")]
internal sealed record NewLeft(int Level, SkipPeer Left) : Message;

[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.Welcome")]
internal sealed record Welcome(string Vector, Rung[] Rungs) : Message;

/// <summary>A leaver's links, from which each neighbour takes those that close the gap.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.Farewell")]
internal sealed record Farewell(Rung[] Rungs) : Message;

/// <summary>A node whose link to the left, to the right or both ways in one ring led to a victim.</summary>
/// <param name="Prefix">Names the ring; its length is the level.</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.LooseEnd")]
internal sealed record LooseEnd(string Prefix, SkipPeer Node, bool LostLeft, bool LostRight) : Message;

[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.PairLooseEnds")]
internal sealed record PairLooseEnds : Message;

/// <summary>The links that replace the lost ones in a ring. They lead to the recipient itself if it is now alone there.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.Mended")]
internal sealed record Mended(int Level, SkipPeer? Left, SkipPeer? Right) : Message;

/// <summary>Asks a node to survey its ring at this level.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.StartSurvey")]
internal sealed record StartSurvey(int Level) : Message;

/// <summary>Goes once round a ring, and counts the members of each ring above it.</summary>
/// <param name="IsBucket">Whether every node so far takes this ring for its bucket.</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.Survey")]
internal sealed record Survey(int Level, NodeId Start, RingSize[] Above, bool IsBucket) : Message;

[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.RingSize")]
internal readonly record struct RingSize(int Size, NodeId Member);

/// <summary>Goes once round a ring that has become a bucket.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.NewBucket")]
internal sealed record NewBucket(int Level, NodeId Start) : Message;

[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.AnnounceMaximalEdge")]
internal sealed record AnnounceMaximalEdge : Message;

/// <summary>Says whether the sender's maximal edge leads to the recipient.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.MaximalEdgeMoved")]
internal sealed record MaximalEdgeMoved(bool LeadsHere) : Message;
