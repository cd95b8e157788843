namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>Travels like a lookup to the node that the joiner will follow in the bottom ring.</summary>
[GenerateSerializer, Immutable]
internal sealed record FindPlace(SkipPeer Joiner, string Vector, RouteProgress? Progress = null) : Message;

/// <summary>Walks left along the joiner's highest ring so far, to a node that shares one more digit with it.</summary>
[GenerateSerializer, Immutable]
internal sealed record Climb(SkipPeer Joiner, string Vector, Rung[] Rungs) : Message;

[GenerateSerializer, Immutable]
internal sealed record NewLeft(int Level, SkipPeer Left) : Message;

[GenerateSerializer, Immutable]
internal sealed record Welcome(string Vector, Rung[] Rungs) : Message;

/// <summary>A leaver's links, from which each neighbour takes those that close the gap.</summary>
[GenerateSerializer, Immutable]
internal sealed record Farewell(Rung[] Rungs) : Message;

/// <summary>Goes the long way round the bottom ring, from a crashed node's successor to its predecessor.</summary>
[GenerateSerializer, Immutable]
internal sealed record FindPredecessor(SkipPeer Crashed, SkipPeer Successor) : Message;

/// <summary>Walks left along the mended ring below a level, to the node whose right link at that level is broken.</summary>
[GenerateSerializer, Immutable]
internal sealed record SeekLeftEnd(NodeId Crashed, int Level, NodeId Start) : Message;

/// <summary>Walks right from there, to the node whose left link is broken.</summary>
[GenerateSerializer, Immutable]
internal sealed record SeekRightEnd(NodeId Crashed, int Level, SkipPeer LeftEnd) : Message;

[GenerateSerializer, Immutable]
internal sealed record Mended(NodeId Crashed, int Level, SkipPeer RightEnd) : Message;

/// <summary>Asks a node to survey its ring at this level.</summary>
[GenerateSerializer, Immutable]
internal sealed record StartSurvey(int Level) : Message;

/// <summary>Goes once round a ring, and counts the members of each ring above it.</summary>
/// <param name="IsBucket">Whether every node so far takes this ring for its bucket.</param>
[GenerateSerializer, Immutable]
internal sealed record Survey(int Level, NodeId Start, RingSize[] Above, bool IsBucket) : Message;

[GenerateSerializer, Immutable]
internal readonly record struct RingSize(int Size, NodeId Member);

/// <summary>Goes once round a ring that has become a bucket.</summary>
[GenerateSerializer, Immutable]
internal sealed record NewBucket(int Level, NodeId Start) : Message;

[GenerateSerializer, Immutable]
internal sealed record AnnounceMaximalEdge : Message;

/// <summary>Says whether the sender's maximal edge leads to the recipient.</summary>
[GenerateSerializer, Immutable]
internal sealed record MaximalEdgeMoved(bool LeadsHere) : Message;
