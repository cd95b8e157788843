namespace OrleansOverlay.Protocols.Dex;

/// <summary>A message, and its path down the breadth-first tree from vertex 0.</summary>
/// <param name="Way">Two bits for each edge, the first edge highest: its <see cref="End"/> plus one, or 0 past the last edge.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Addressed")]
internal readonly record struct Addressed(UInt128 Way, Message Payload)
{
    /// <returns>Null if the path is no longer than this.</returns>
    public End? EndAt(int depth) => ((int)(Way >> (126 - (2 * depth))) & 3) is > 0 and var code ? (End)(code - 1) : null;
}

/// <summary>Messages from the coordinator to the owners of many vertices. They travel as one for as long as their paths do.</summary>
/// <param name="At">The vertex that they have come to, <paramref name="Depth"/> edges from vertex 0.</param>
/// <param name="Parts">In the order of their ways, so that those that go on together lie together.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Bundle")]
internal sealed record Bundle(Vertex At, int Depth, Addressed[] Parts) : Message
{
    public const int MaxParts = 256;

    public static IEnumerable<Bundle> FromZero(PCycle cycle, IEnumerable<(int To, Message Payload)> messages)
    {
        var parts = messages.Select(message => new Addressed(cycle.Paths.WayFromZero(message.To), message.Payload)).ToArray();
        Array.Sort(Array.ConvertAll(parts, part => part.Way), parts);
        return parts.Chunk(MaxParts).Select(chunk => new Bundle(new Vertex(cycle.P, 0), 0, chunk));
    }
}
