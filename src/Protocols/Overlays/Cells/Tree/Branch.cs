using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// A node's cell in the generic scheme: the leaves whose labels start with <paramref name="Label"/>. It is one leaf, except that
/// where a vertex has more than two children a node holds several siblings until enough nodes have joined.
/// </summary>
/// <param name="Level">Which graph of the family its leaves belong to.</param>
/// <param name="SpareBits">How many bits longer than the label its leaves are.</param>
/// <param name="Plural">Whether snapshots list its leaves as <c>labels</c>, as they do for every node of such a family.</param>
[GenerateSerializer, Immutable, Alias("overlay.cells.Branch")]
internal sealed record Branch(Label Label, int Level, int SpareBits, int Tier, bool Plural) : Cell
{
    /// <summary>The order of balancing: a join splits a local minimum, and a departure merges a local maximum.</summary>
    public (int, int, int) Rank => (Level, -SpareBits, Tier);

    public Label Parent => Label.Prefix(Label.Length - 1);

    public Label Sibling => Label.Flip(Label.Length - 1);

    public static Branch Of(Label label, ICommutativeFamily family)
    {
        var (leaf, level) = (Label.Root, 0);
        for (; leaf.Length < label.Length; level++)
        {
            leaf = label.Prefix(leaf.Length + family.ChildBits(leaf));
        }

        return new Branch(label, level, leaf.Length - label.Length, family.Tier(leaf), family.ChildBits(Label.Root) > 1);
    }

    public Label[] Leaves() => Label.Extensions(SpareBits);

    public override IEnumerable<KeyRange> Ranges() =>
        Label.Length == 0 ? [KeyRange.All] : KeyRange.Arc(Label.Bits, Label.Bits + (1UL << (Label.MaxLength - Label.Length)));

    public override JsonObject Describe() => Plural || SpareBits > 0
        ? new() { ["labels"] = new JsonArray([.. Leaves().Select(leaf => (JsonNode)leaf.ToString())]) }
        : new() { ["label"] = Label.ToString() };
}
