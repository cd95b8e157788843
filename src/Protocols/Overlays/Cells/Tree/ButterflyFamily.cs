namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Definition 6.3. On level k a vertex has a row of k bits and a column from 0 to k, and column j has edges to column j − 1 that may
/// change bit j − 1. Column k holds the lower nodes, which have four children. A label spells the row with a 0 before each of
/// the first j bits and a 1 before the next, so that the labels of a level share out the keys.
/// </summary>
internal sealed class ButterflyFamily : ICommutativeFamily
{
    private const ulong Markers = 0xAAAA_AAAA_AAAA_AAAA;

    public IEnumerable<Label> Neighbors(Label vertex) => Decode(vertex) is ( > 0 and var column, var row)
        ? [Encode(column - 1, row), Encode(column - 1, row.Flip(column - 1))]
        : [];

    /// <summary>Up past the last wrong bit, down past the first, then straight to the target's column: at most 3k hops.</summary>
    public Label Next(Label vertex, ulong target)
    {
        var (column, row) = Decode(vertex);
        var (goalColumn, goalRow) = Decode(new Label(target, Label.MaxLength));
        var wrong = row.Bits ^ goalRow.Prefix(row.Length).Bits;
        var up = wrong == 0 ? goalColumn > column : wrong << column != 0;
        var bit = up ? column : column - 1;
        return Encode(up ? column + 1 : column - 1, row[bit] == goalRow[bit] ? row : row.Flip(bit));
    }

    public int ChildBits(Label vertex) => IsLower(vertex) ? 2 : 1;

    /// <summary>Stays lower, from where every further bit is free, or else takes the target's row.</summary>
    public int Descend(Label label, ulong target) =>
        IsLower(label) ? 0 : Decode(new Label(target, Label.MaxLength)).Row[label.Length - Tier(label) - 1];

    /// <summary>The column. A lower node's only neighbours are its siblings, so without tiers it could split for ever.</summary>
    public int Tier(Label vertex) => Math.Min((int)ulong.LeadingZeroCount(vertex.Bits & Markers), vertex.Length) / 2;

    private bool IsLower(Label label) => 2 * Tier(label) == label.Length;

    private (int Column, Label Row) Decode(Label vertex)
    {
        var (column, row) = (Tier(vertex), Label.Root);
        for (var i = 0; i < column; i++)
        {
            row = row.Append(vertex[(2 * i) + 1]);
        }

        var rest = vertex.Bits << ((2 * column) + 1) >> column;
        return (column, IsLower(vertex) ? row : new Label(row.Bits | rest, vertex.Length - column - 1));
    }

    private static Label Encode(int column, Label row)
    {
        var label = Label.Root;
        for (var i = 0; i < column; i++)
        {
            label = label.Append(0).Append(row[i]);
        }

        return column == row.Length
            ? label
            : new Label(label.Append(1).Bits | (row.Bits << column >> ((2 * column) + 1)), row.Length + column + 1);
    }
}
