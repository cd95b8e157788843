namespace OrleansOverlay.Protocols.Dex;

/// <summary>The nodes that depart in one step, as all who repair after them see it.</summary>
/// <param name="Survivors">Null for leaves, which need no such count: a coordinator that leaves hands over its ledger.</param>
/// <param name="Executors">The survivors that share out the repair: no more than departed, and the same list for everyone.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Batch")]
internal sealed record Batch(int Departures, int? Survivors, NodeId[] Executors)
{
    /// <summary>The executor of vertex 0. It speaks to the coordinator, or starts the next one.</summary>
    public NodeId First => Executors[0];

    public static Batch Of(Crashed crashed) => new(crashed.Count, crashed.Survivors, [.. crashed.Contacts.Take(crashed.Count)]);

    public static Batch Of(Departed departed) =>
        new(departed.Heirs.Count, null, [.. departed.Heirs.Values.Take(Crashed.MaxContacts).Distinct()]);

    /// <summary>Where the neighbours of a lost vertex meet, though they do not know each other.</summary>
    public NodeId ExecutorOf(Vertex vertex) => Executors[vertex.Index % Executors.Length];

    /// <summary>Who adds up the load that a departed node had.</summary>
    public NodeId ExecutorOf(NodeId departed) => Executors[departed.Serial % Executors.Length];
}

/// <summary>A leaver's word to a neighbour that stays, which from then on treats it as crashed.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Leaving")]
internal sealed record Leaving(Batch Batch) : Message;

/// <summary>Tells the executor of a departed node's vertex that the sender is at one of its ends.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.EdgeCut")]
internal sealed record EdgeCut(Batch Batch, Vertex Vertex, End End, NodeId Departed) : Message;

/// <summary>A survivor's copy of the ledger of a coordinator that has departed, for the first executor.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.LedgerSaved")]
internal sealed record LedgerSaved(Batch Batch, Ledger Ledger) : Message;

/// <summary>Tells the first executor that there is a repair, since it may have no lost vertex of its own.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.RepairBegun")]
internal sealed record RepairBegun(Batch Batch) : Message;

/// <summary>Carries the notice of a batch along a path to vertex 0. Executors stand in for the lost vertices on it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Detour")]
internal sealed record Detour(Batch Batch, int P, int[] Path, int At) : Message;

[GenerateSerializer, Immutable, Alias("overlay.dex.DepartureNotice")]
internal sealed record DepartureNotice(Batch Batch) : Message;

/// <summary>Floods the survivors for the latest stage that any of them knows, when every copy of the ledger has gone.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.StagePoll")]
internal sealed record StagePoll(Batch Batch, Stage Latest) : Message;

[GenerateSerializer, Immutable, Alias("overlay.dex.LaterStage")]
internal sealed record LaterStage(Stage Stage) : Message;

/// <summary>The coordinator's answer to the executors, with the stage that says which vertices and edges there should be.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Rehome")]
internal sealed record Rehome(Batch Batch, Ticket Ticket) : Message;

/// <summary>No survivor spoke for the edge that leads to this vertex from a lost one, so it is lost too.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.AlsoLost")]
internal sealed record AlsoLost(Rehome Order, Vertex Vertex) : Message;

/// <summary>A lost vertex that is only planned, for the executor of the source that it moves with.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.PlannedLost")]
internal sealed record PlannedLost(Rehome Order, VertexState Vertex) : Message;

/// <summary>One unit of a departed node's load in the p-cycle.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.LoadLost")]
internal sealed record LoadLost(Rehome Order, NodeId Departed, int P) : Message;

/// <summary>The loads of the departed are unknown, so Spare and Low must be counted afresh.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Recount")]
internal sealed record Recount : Message;
