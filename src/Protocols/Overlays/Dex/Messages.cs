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

    /// <summary>The relays have made every vertex of their slice.</summary>
    Built,
    Shed,
    TopUp,

    /// <summary>The coordinator decides what is left to do.</summary>
    Review,
    Finish,
}

/// <summary>An actor's reminder to itself.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Wake")]
internal sealed record Wake(Moment Moment) : Message
{
    private static readonly Wake[] All = Array.ConvertAll(Enum.GetValues<Moment>(), moment => new Wake(moment));

    public static void At(Moment moment, IContext context) => context.WhenQuiet((int)moment, All[(int)moment]);
}

/// <summary>What the coordinator tells those who work in a step.</summary>
/// <param name="Hurried">The rebuild ends within this step, so loads in the old cycle no longer matter.</param>
/// <param name="Relaxed">Low may be empty, so any node under the highest load takes a vertex.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Ticket")]
internal sealed record Ticket(NodeId Coordinator, int Nodes, Stage Stage, bool Hurried, bool Relaxed);

/// <summary>A joiner's first word, to its contact, who routes it to the coordinator.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.JoinRequest")]
internal sealed record JoinRequest : Message;

/// <param name="P">The cycle along which it goes to vertex 0.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.JoinNotice")]
internal sealed record JoinNotice(NodeId Joiner, int P) : Message;

/// <summary>Lets a joiner start its walks.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Admit")]
internal sealed record Admit(Ticket Ticket) : Message;

/// <summary>A walk in search of a node in Spare.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Seek")]
internal sealed record Seek(Ticket Ticket, int P, NodeId Seeker, int Hops = 0) : Message;

/// <summary>A walk that carries a vertex in search of a node in Low.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Offer")]
internal sealed record Offer(Transfer Transfer, int Hops = 0) : Message;

/// <summary>A vertex on the move, followed by the planned vertices of its cloud. Its recipient keeps it.</summary>
/// <param name="Sender">Holds the news for these vertices until it hears where they are.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Transfer")]
internal sealed record Transfer(Ticket Ticket, NodeId Sender, VertexState[] Vertices) : Message;

/// <summary>The receipt for a transfer.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Placed")]
internal sealed record Placed(Vertex[] Vertices) : Message;

/// <summary>Tells a vertex who is now at the far end of one of its edges; nobody, if the edge is dropped.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Repoint")]
internal sealed record Repoint(Vertex Vertex, End End, NodeId Owner) : Message;

[GenerateSerializer, Immutable, Alias("overlay.dex.LoadChanged")]
internal sealed record LoadChanged(int P, SetSizes Change) : Message;

/// <summary>One of this node's walks gave up.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.GaveUp")]
internal sealed record GaveUp(NodeId Node) : Message;

[GenerateSerializer, Immutable, Alias("overlay.dex.Retry")]
internal sealed record Retry(Ticket Ticket) : Message;

/// <summary>Starts a coordinator: the first one, or the successor of one that departed.</summary>
/// <param name="IsCounted">False if the ledger lacks Spare and Low.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Appoint")]
internal sealed record Appoint(Ledger Ledger, DepartureNotice? Notice, bool IsCounted = true) : Message;

/// <summary>The ledger at the end of a step, for the coordinator's node to copy.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Replicate")]
internal sealed record Replicate(Ledger Ledger) : Message;

/// <summary>A copy of the ledger, held by the coordinator's node and by some of its neighbours.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Replica")]
internal sealed record Replica(NodeId Host, Ledger Ledger, NodeId[] Backups) : Message
{
    public bool IsHeldBy(NodeId node) => node == Host || node.IsAmong(Backups);

    /// <summary>Picks neighbours in other slots first, since those may outlive the coordinator's host.</summary>
    public static Replica Of(NodeId host, NodeId[] neighbors, Ledger ledger, int backups)
    {
        for (var (i, elsewhere) = (0, 0); i < neighbors.Length; i++)
        {
            if (neighbors[i].Slot != host.Slot)
            {
                (neighbors[elsewhere], neighbors[i]) = (neighbors[i], neighbors[elsewhere]);
                elsewhere++;
            }
        }

        return new Replica(host, ledger, neighbors.Length > backups ? neighbors[..backups] : neighbors);
    }
}

/// <summary>Tells a node that it is no longer a backup.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.DropReplica")]
internal sealed record DropReplica : Message;

/// <summary>The outward wave of a count by flooding.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Flood")]
internal sealed record Flood(int P, int NextP) : Message;

/// <summary>The count of the nodes that first heard the flood through the sender.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Echo")]
internal sealed record Echo(int Nodes, SetSizes Current, SetSizes Next) : Message;

/// <summary>Makes the owners of vertices From up to To of one cycle active. It goes to the owner of the first.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Activate")]
internal sealed record Activate(Ticket Ticket, int P, int From, int To) : Message;

/// <summary>Makes the clouds of the old vertices from Source up to To. It goes to the owner of Source.</summary>
/// <param name="Owners">Where it has made the new vertices so far, from <paramref name="FirstMade"/> on.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.BuildRelay")]
internal sealed record BuildRelay(Ticket Ticket, int Source, int To, int FirstMade, NodeId[] Owners) : Message;

/// <summary>A relay's short walk in search of a place for the next vertex of a cloud.</summary>
/// <param name="Vertices">What is left of the cloud, with the intermediate edges that lead to it.</param>
/// <param name="NextBuilder">The owner of the next old vertex, where the relay goes on.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Scatter")]
internal sealed record Scatter(BuildRelay Relay, VertexState[] Vertices, NodeId NextBuilder, int Hops = 0) : Message;

/// <summary>Tells the coordinator where a relay has made the new vertices from <paramref name="First"/> on.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Built")]
internal sealed record Built(int First, NodeId[] Owners) : Message;

/// <summary>Asks the owner of a new vertex's source for the edge at one of that vertex's ends.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Connect")]
internal sealed record Connect(Ticket Ticket, Vertex Vertex, End End, NodeId Asker) : Message;

/// <summary>A lookup's path in one cycle, and how many paths it has followed, this one included.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Leg")]
internal sealed record Leg(int P, int[] Path, int At, int Number) : RouteProgress;
