namespace OrleansOverlay.Protocols.Supervised;

/// <summary>A new node asks the supervisor for a label.</summary>
[GenerateSerializer, Immutable]
internal sealed record Enrol : Message;

/// <summary>
/// Tells the supervisor that a label is free. A leaver names all its neighbours; after a crash each neighbour names itself.
/// </summary>
[GenerateSerializer, Immutable]
internal sealed record Vacated(int Index, Link[] Neighbors) : Message;

/// <summary>Follows links by their labels, and tells the supervisor who holds the last one: getSucc, getPredPred and the like.</summary>
[GenerateSerializer, Immutable]
internal sealed record Locate(int[] Path) : Message;

[GenerateSerializer, Immutable]
internal sealed record Located(Link Link) : Message;

/// <summary>Gives a node its label and the overlay's size, from which its links follow.</summary>
/// <param name="Known">The holders of all its linked labels that are new to it or have changed hands.</param>
[GenerateSerializer, Immutable]
internal sealed record Setup(int Index, int Nodes, Link[] Known) : Message;
