namespace OrleansOverlay.Protocols.Dex;

/// <summary>The three edge ends of a vertex x: to x−1, x+1 and x⁻¹.</summary>
internal enum End : byte
{
    Previous,
    Next,
    Inverse,
}

internal static class Ends
{
    public static ReadOnlySpan<End> All => [End.Previous, End.Next, End.Inverse];

    /// <summary>The same edge, as the vertex across it sees it.</summary>
    public static End Opposite(this End end) => end switch { End.Previous => End.Next, End.Next => End.Previous, _ => end };

    public static NodeId At(this in VertexState vertex, End end) =>
        end switch { End.Previous => vertex.Previous, End.Next => vertex.Next, _ => vertex.Inverse };

    public static VertexState With(this in VertexState vertex, End end, NodeId owner) => end switch
    {
        End.Previous => vertex with { Previous = owner },
        End.Next => vertex with { Next = owner },
        _ => vertex with { Inverse = owner },
    };

    public static VertexState Unwired(this Vertex vertex) => new(vertex, NodeId.None, NodeId.None, NodeId.None);
}
