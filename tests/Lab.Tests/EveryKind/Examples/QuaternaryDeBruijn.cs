using OrleansOverlay.Protocols.Cells;

namespace OrleansOverlay.Lab.Tests.EveryKind.Examples;

/// <summary>A de Bruijn graph that shifts two bits at a time: twice the degree, half the hops.</summary>
public sealed class QuaternaryDeBruijn : ICommutativeFamily
{
    public static Kind Kind { get; } = GenericScheme.Over(new QuaternaryDeBruijn(), "de-bruijn-4", "A de Bruijn graph in base four");

    public int ChildBits(Label vertex) => 2;

    public IEnumerable<Label> Neighbors(Label vertex) =>
        Enumerable.Range(0, 4).Select(digit => Shift(vertex.Append(digit / 2).Append(digit % 2)));

    public Label Next(Label vertex, ulong target) => Shift(Extend(Extend(vertex, target), target));

    // Drop whole digits until the target starts with what is left, and go on with the target's next bit.
    public int Descend(Label label, ulong target)
    {
        while (label.Length >= 2 && !label.IsPrefixOf(target))
        {
            label = Shift(label);
        }

        return new Label(target, Label.MaxLength)[label.Length];
    }

    private static Label Shift(Label label) => new(label.Bits << 2, label.Length - 2);

    private Label Extend(Label label, ulong target) => label.Append(Descend(label, target));
}
