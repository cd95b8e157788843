using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols;

/// <summary>
/// A query for one vertex, sent to the address of its owner. It sees that vertex's edge ends and nothing else, so on a cluster it goes
/// to the vertex's own grain. If the vertex is no longer there, the query is dropped.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.VertexQuery")]
internal abstract record VertexQuery : Query
{
    public abstract Vertex Vertex { get; }

    public sealed override void Visit(Node node, NodeId from, IContext context)
    {
        var vertices = ((IVertexOwner)node.State).Vertices;
        for (var index = 0; index < vertices.Count; index++)
        {
            if (vertices[index].Vertex == Vertex)
            {
                Visit(vertices[index], node.Identity, from, context);
                return;
            }
        }
    }

    public abstract void Visit(VertexState vertex, Identity owner, NodeId from, IContext context);
}
