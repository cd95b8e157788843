using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.Cells;

/// <summary>A node's cell on the ring.</summary>
/// <param name="Own">From the node's point to the next node's: the keys that it serves.</param>
[GenerateSerializer, Immutable]
internal sealed record Segment(Arc Own) : Cell
{
    public override IEnumerable<KeyRange> Ranges() => KeyRange.Arc(Own.Start, Own.End);

    public override JsonObject Describe() => new() { ["start"] = $"{Own.Start:x16}" };
}
