using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols;

/// <summary>
/// The whole overlay between two steps, as its actors hold it. Only measures, adversaries, export and the census see one.
/// </summary>
/// <param name="Nodes">Oldest first.</param>
/// <param name="Vertices">What the vertex grains hold. Null in the simulator, where the nodes' own records are the only ones.</param>
[GenerateSerializer, Immutable]
public sealed record OverlayView(
    IReadOnlyList<Member> Nodes,
    IReadOnlyList<CoordinatorView> Coordinators,
    IReadOnlyList<VertexView>? Vertices = null);

/// <param name="Silo">Where the grain is really active; null in the simulator.</param>
[GenerateSerializer, Immutable]
public sealed record Member(Identity Identity, NodeState State, string? Silo = null)
{
    public NodeId Id => Identity.Id;

    public string Name => Identity.Name;
}

[GenerateSerializer, Immutable]
public sealed record CoordinatorView(NodeId Id, ActorState State, string? Silo = null);

[GenerateSerializer, Immutable]
public sealed record VertexView(VertexState State, NodeId Owner, string? Silo = null);
