namespace OrleansOverlay.Protocols.Dex;

/// <summary>Vertex <paramref name="Index"/> of the <paramref name="P"/>-cycle.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.Vertex")]
internal readonly record struct Vertex(int P, int Index)
{
    public override string ToString() => $"vertex {Index} of {P}";
}

/// <summary>A vertex, and the nodes at the far ends of its three edges.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.VertexState")]
internal readonly record struct VertexState(Vertex Vertex, NodeId Previous, NodeId Next, NodeId Inverse);

/// <summary>The state of a node that simulates vertices. On a cluster each of them is a grain on that node's silo.</summary>
internal interface IVertexOwner
{
    /// <summary>Those that the node simulates, of both cycles during a rebuild.</summary>
    IReadOnlyList<VertexState> Vertices { get; }
}
