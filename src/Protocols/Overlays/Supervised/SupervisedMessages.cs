namespace OrleansOverlay.Protocols.Supervised;

/// <summary>A new node asks the supervisor for a label.</summary>
/// <param name="Companions">How many others ask in the same step.</param>
[GenerateSerializer, Immutable, Alias("overlay.supervised.Enrol")]
internal sealed record Enrol(int Companions) : Message;

/// <summary>A leaver tells the supervisor that its label is free, and who its neighbours are.</summary>
/// <param name="Companions">How many others leave in the same step.</param>
[GenerateSerializer, Immutable, Alias("overlay.supervised.Vacated")]
internal sealed record Vacated(int Index, Link[] Neighbors, int Companions) : Message;

/// <summary>A survivor tells the supervisor which of its links led to victims.</summary>
[GenerateSerializer, Immutable, Alias("overlay.supervised.LinksLost")]
internal sealed record LinksLost(Link Witness, int[] Indexes) : Message;

/// <summary>Wakes the supervisor once every survivor that lost a link has said so.</summary>
[GenerateSerializer, Immutable, Alias("overlay.supervised.ReportsOver")]
internal sealed record ReportsOver(int Crashed, int Survivors) : Message;

/// <summary>Follows links by their labels, and tells the supervisor who holds the last one: getSucc, getPredPred and the like.</summary>
[GenerateSerializer, Immutable, Alias("overlay.supervised.Locate")]
internal sealed record Locate(int[] Path) : Message;

[GenerateSerializer, Immutable, Alias("overlay.supervised.Located")]
internal sealed record Located(Link Link) : Message;

/// <summary>Gives a node its label and the overlay's size, from which its links follow.</summary>
/// <param name="Known">The holders of all its linked labels that are new to it or have changed hands.</param>
[GenerateSerializer, Immutable, Alias("overlay.supervised.Setup")]
internal sealed record Setup(int Index, int Nodes, Link[] Known) : Message;
