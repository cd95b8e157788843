namespace OrleansOverlay.Protocols;

/// <summary>Tells a new node to join through a member. The founder of an empty overlay gets <see cref="NodeId.None"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Join")]
public sealed record Join(NodeId Contact) : Message
{
    /// <summary>How many other nodes join in the same step.</summary>
    [Id(0)]
    internal int Companions { get; init; }
}

/// <summary>Tells a node to hand over and go. It takes messages until the step ends. At least one node stays.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Leave")]
public sealed record Leave(Departed Departed) : Message;

/// <summary>
/// The failure detector's word to each surviving neighbour of a crashed node, whose state is already gone.
/// It names every node that departs in this step, each with one surviving neighbour to lead its repair.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.Departed")]
public sealed record Departed(IReadOnlyDictionary<NodeId, NodeId> Heirs) : Message;

/// <summary>A step without churn, for <see cref="Unfinished"/> work or for every node's periodic work.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Tick")]
internal sealed record Tick : Message;

/// <summary>Tells each actor that a census has given all of them their states.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Restored")]
public sealed record Restored : Message;

/// <summary>Work goes on after this step, as in a staggered rebuild. Unless the next step says so again, it is over.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Unfinished")]
internal sealed record Unfinished(NodeId Actor) : Outcome;

/// <summary>A batch broke the protocol's assumptions. The step ends at its next quiet moment, and a census follows.</summary>
[GenerateSerializer, Immutable, Alias("overlay.CensusNeeded")]
public sealed record CensusNeeded(string Reason) : Outcome;

/// <summary>The numbers that a kind watches, such as DEX's p, Spare and Low. The latest reading stands for the overlay.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Gauges")]
internal sealed record Gauges(IReadOnlyDictionary<string, double> Values) : Outcome;
