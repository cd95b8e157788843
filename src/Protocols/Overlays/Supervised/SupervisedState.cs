using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>A label, by its index, and the node that holds it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.supervised.Link")]
internal readonly record struct Link(int Index, NodeId Node);

/// <param name="Index">The index of the node's label, or -1 until the supervisor has given it one.</param>
[GenerateSerializer, Immutable, Alias("overlay.supervised.SupervisedState")]
internal sealed record SupervisedState(int Index, Link[] Links) : NodeState, ILabelHolder
{
    public static SupervisedState Unplaced { get; } = new(-1, []);

    public bool IsPlaced => Index >= 0;

    public ulong Point => Labels.Point(Index);

    public Link Pred() => Links.MinBy(link => Point - Labels.Point(link.Index));

    public Link Succ() => Links.MinBy(link => Labels.Point(link.Index) - Point);

    public Link? LinkTo(int index) => Array.FindIndex(Links, link => link.Index == index) is >= 0 and var at ? Links[at] : null;

    public bool Serves(ulong point) => Links.Length == 0 || Point - point < Point - Labels.Point(Pred().Index);

    public override IReadOnlyList<NodeId> Neighbors() => Array.ConvertAll(Links, link => link.Node);

    /// <summary>The interval (r(pred), r] of 8.4.</summary>
    public override IEnumerable<KeyRange> Ranges() =>
        !IsPlaced ? [] : Links.Length == 0 ? [KeyRange.All] : KeyRange.Arc(Labels.Point(Pred().Index) + 1, Point + 1);

    public override JsonObject? DescribePosition() => IsPlaced ? new() { ["label"] = Labels.Text(Index) } : null;
}
