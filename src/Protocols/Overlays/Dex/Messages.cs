namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// The quiet moments of a step, earliest first. Between two of them vertices are either shed or sought, never both,
/// so none moves twice while news of its first move is in flight.
/// </summary>
internal enum Moment
{
    /// <summary>The executors have heard from every neighbour of the departed.</summary>
    EdgesReported,

    /// <summary>Every survivor that knows a later stage than the first executor has said so.</summary>
    StagePolled,

    /// <summary>The executors know every lost vertex.</summary>
    VerticesFound,
    Shed,
    TopUp,

    /// <summary>The coordinator decides what is left to do.</summary>
    Review,
    Finish,
}

/// <summary>An actor's reminder to itself.</summary>
[GenerateSerializer, Immutable]
internal sealed record Wake(Moment Moment) : Message
{
    public static void At(Moment moment, IContext context) => context.WhenQuiet((int)moment, new Wake(moment));
}

/// <summary>What the coordinator tells those who work in a step.</summary>
/// <param name="Hurried">The rebuild ends within this step, so loads in the old cycle no longer matter.</param>
/// <param name="Relaxed">Low may be empty, so any node under the highest load takes a vertex.</param>
[GenerateSerializer, Immutable]
internal sealed record Ticket(NodeId Coordinator, int Nodes, Stage Stage, bool Hurried, bool Relaxed);

/// <summary>Carries a message along a path of the p-cycle, to the owner of its last vertex.</summary>
[GenerateSerializer, Immutable]
internal sealed record Routed(int P, int[] Path, int At, Message Payload) : Message;

/// <summary>A joiner's first word, to its contact, who routes it to the coordinator.</summary>
[GenerateSerializer, Immutable]
internal sealed record JoinRequest : Message;

[GenerateSerializer, Immutable]
internal sealed record JoinNotice(NodeId Joiner) : Message;

/// <summary>Lets a joiner start its walks.</summary>
[GenerateSerializer, Immutable]
internal sealed record Admit(Ticket Ticket) : Message;

/// <summary>A walk in search of a node in Spare.</summary>
[GenerateSerializer, Immutable]
internal sealed record Seek(Ticket Ticket, int P, NodeId Seeker, int Hops = 0) : Message;

/// <summary>A walk that carries a vertex in search of a node in Low.</summary>
[GenerateSerializer, Immutable]
internal sealed record Offer(Transfer Transfer, int Hops = 0) : Message;

/// <summary>A vertex on the move, followed by the planned vertices of its cloud. Its recipient keeps it.</summary>
/// <param name="Sender">Holds the news for these vertices until it hears where they are.</param>
[GenerateSerializer, Immutable]
internal sealed record Transfer(Ticket Ticket, NodeId Sender, VertexState[] Vertices) : Message;

/// <summary>The receipt for a transfer.</summary>
[GenerateSerializer, Immutable]
internal sealed record Placed(Vertex[] Vertices) : Message;

/// <summary>Tells a vertex who is now at the far end of one of its edges; nobody, if the edge is dropped.</summary>
[GenerateSerializer, Immutable]
internal sealed record Repoint(Vertex Vertex, End End, NodeId Owner) : Message;

[GenerateSerializer, Immutable]
internal sealed record LoadChanged(int P, SetSizes Change) : Message;

/// <summary>One of this node's walks gave up.</summary>
[GenerateSerializer, Immutable]
internal sealed record GaveUp(NodeId Node) : Message;

[GenerateSerializer, Immutable]
internal sealed record Retry(Ticket Ticket) : Message;

/// <summary>Starts a coordinator: the first one, or the successor of one that departed.</summary>
/// <param name="IsCounted">False if the ledger lacks Spare and Low.</param>
[GenerateSerializer, Immutable]
internal sealed record Appoint(Ledger Ledger, DepartureNotice? Notice, bool IsCounted = true) : Message;

/// <summary>A copy of the ledger, for the neighbours of the coordinator's node.</summary>
[GenerateSerializer, Immutable]
internal sealed record Replica(NodeId Host, Ledger Ledger) : Message;

/// <summary>The outward wave of a count by flooding.</summary>
[GenerateSerializer, Immutable]
internal sealed record Flood(int P, int NextP) : Message;

/// <summary>The count of the nodes that first heard the flood through the sender.</summary>
[GenerateSerializer, Immutable]
internal sealed record Echo(int Nodes, SetSizes Current, SetSizes Next) : Message;

/// <summary>Makes the owners of vertices From up to To of one cycle active. It goes to the owner of the first.</summary>
[GenerateSerializer, Immutable]
internal sealed record Activate(Ticket Ticket, int P, int From, int To) : Message;

/// <summary>Asks the owner of a new vertex's source for the edge at one of that vertex's ends.</summary>
[GenerateSerializer, Immutable]
internal sealed record Connect(Ticket Ticket, Vertex Vertex, End End, NodeId Asker) : Message;

/// <summary>A lookup's path in one cycle, and how many paths it has followed, this one included.</summary>
[GenerateSerializer, Immutable]
internal sealed record Leg(int P, int[] Path, int At, int Number) : RouteProgress;
