namespace OrleansOverlay.Protocols.Baselines;

/// <summary>The paper's JOIN, from a new node to its contact.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.JoinRequest")]
internal sealed record JoinRequest : Message;

/// <summary>A random walk whose last node links to the joiner.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.ForwardJoin")]
internal sealed record ForwardJoin(NodeId Joiner, int TimeToLive) : Message;

/// <summary>The sender has put the recipient in its active view. It stands for the opening of a connection.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.Connect")]
internal sealed record Connect(long Connection) : Message;

[GenerateSerializer, Immutable, Alias("overlay.baselines.Disconnect")]
internal sealed record Disconnect(long Connection) : Message;

/// <summary>The paper's NEIGHBOR. The answer is a <see cref="Connect"/> or a <see cref="NeighborRefused"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.NeighborRequest")]
internal sealed record NeighborRequest(bool IsHighPriority) : Message;

[GenerateSerializer, Immutable, Alias("overlay.baselines.NeighborRefused")]
internal sealed record NeighborRefused : Message;

/// <summary>Wakes a node once every live node has answered it. It stands for a connection that fails to open.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.NeighborTimeout")]
internal sealed record NeighborTimeout : Message;

/// <summary>Wakes a node once no <see cref="Connect"/> for a closed connection can still be on its way.</summary>
[GenerateSerializer, Immutable, Alias("overlay.baselines.ForgetClosed")]
internal sealed record ForgetClosed(long Connection) : Message;

/// <param name="Nodes">The origin, and some of each of its views.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.Shuffle")]
internal sealed record Shuffle(NodeId Origin, NodeId[] Nodes, int TimeToLive) : Message;

/// <param name="Received">What the origin sent, which it gives up first to make room.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.ShuffleReply")]
internal sealed record ShuffleReply(NodeId[] Nodes, NodeId[] Received) : Message;
