using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols;

/// <summary>
/// The whole overlay between two steps, as its actors hold it. Only measures, adversaries, export and the census see one.
/// </summary>
/// <param name="Nodes">Oldest first.</param>
[GenerateSerializer, Immutable, Alias("overlay.OverlayView")]
public sealed record OverlayView(IReadOnlyList<Member> Nodes, IReadOnlyList<CoordinatorView> Coordinators)
{
    internal OverlayView(IReadOnlyList<Member> nodes, IReadOnlyList<CoordinatorView> coordinators, IReadOnlyList<VertexView>? vertices)
        : this(nodes, coordinators) => Vertices = vertices;

    /// <summary>What the vertex grains hold. Null in the simulator, where the nodes' own records are the only ones.</summary>
    [Id(0)]
    internal IReadOnlyList<VertexView>? Vertices { get; init; }
}

/// <summary>One node of a view, with its state.</summary>
/// <param name="Silo">Where the grain is really active; null in the simulator.</param>
[GenerateSerializer, Immutable, Alias("overlay.Member")]
public sealed record Member(Identity Identity, NodeState State, string? Silo = null)
{
    /// <summary>The node's address, by which other nodes' states refer to it.</summary>
    public NodeId Id => Identity.Id;

    /// <summary>The id that the node's user gave it.</summary>
    public string Name => Identity.Name;

    /// <summary>The silo that ran the node when the view was taken.</summary>
    [Id(0)]
    public HostId Host { get; init; }
}

/// <summary>A coordinator or a supervisor in a view, with its state.</summary>
[GenerateSerializer, Immutable, Alias("overlay.CoordinatorView")]
public sealed record CoordinatorView(NodeId Id, ActorState State, string? Silo = null)
{
    /// <summary>The silo that ran it when the view was taken.</summary>
    [Id(0)]
    public HostId Host { get; init; }
}

/// <summary>One of DEX's vertices as its grain holds it, with the silo where that grain is active.</summary>
[GenerateSerializer, Immutable, Alias("overlay.VertexView")]
internal sealed record VertexView(VertexState State, NodeId Owner, string? Silo = null);
