using System.Text.Json.Nodes;
using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Lift;

/// <param name="Index">The node's number from the supervisor, or -1 until it has one. See <see cref="Leaves"/>.</param>
/// <param name="Depth">The level of its leaf, which is the length of its label.</param>
[GenerateSerializer, Immutable, Alias("overlay.lift.LiftState")]
internal sealed record LiftState(int Index, int Depth, Link[] Links) : NodeState, ILabelHolder
{
    public bool IsPlaced => Index >= 0;

    public ulong Point => Leaves.Point(Index);

    public int Leaf => LiftFamily.VertexAt(Depth, Point);

    public bool Serves(ulong point) => LiftFamily.VertexAt(Depth, point) == Leaf;

    /// <summary>
    /// The link to the owner of a point, if that is a neighbour: leaves start at their labels' points.
    /// </summary>
    public Link LinkAt(ulong point) => Links.MinBy(link => point - Leaves.Point(link.Index));

    public override IReadOnlyList<NodeId> Neighbors() => Array.ConvertAll(Links, link => link.Node);

    public override IEnumerable<KeyRange> Ranges() =>
        IsPlaced ? KeyRange.Arc(Point, LiftFamily.PointOf(Depth, Leaf + 1)) : [];

    public override JsonObject? DescribePosition() =>
        IsPlaced ? new() { ["label"] = Point.ToString("b64", null)[..Depth] } : null;
}
