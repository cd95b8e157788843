namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Example 2: an edge drops a label's first bit and adds a last one. A route keeps the longest suffix that the target starts with,
/// and shifts in the target's next bit. It is only partially recursive, so a node routes as the child that has that bit (definition 6.5).
/// </summary>
internal sealed class DeBruijnFamily : ICommutativeFamily
{
    public IEnumerable<Label> Neighbors(Label vertex) => vertex.Length == 0 ? [] : [Shift(vertex, 0), Shift(vertex, 1)];

    public Label Next(Label vertex, ulong target) => Shift(vertex, Descend(vertex, target));

    public int Descend(Label label, ulong target)
    {
        var matched = label.Length;
        while (!new Label(label.Bits << (label.Length - matched), matched).IsPrefixOf(target))
        {
            matched--;
        }

        return new Label(target, Label.MaxLength)[matched];
    }

    private static Label Shift(Label vertex, int bit) => new Label(vertex.Bits << 1, vertex.Length - 1).Append(bit);
}
