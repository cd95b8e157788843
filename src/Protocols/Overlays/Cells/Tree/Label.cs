namespace OrleansOverlay.Protocols.Cells;

/// <summary>A string of at most 64 bits. It names a place in the binary tree, and the keys whose points start with it.</summary>
[GenerateSerializer, Immutable]
public readonly record struct Label
{
    public const int MaxLength = 64;

    /// <summary>The first <paramref name="length"/> bits of a point.</summary>
    public Label(ulong point, int length)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)length, (uint)MaxLength, nameof(length));
        (Bits, Length) = (length == 0 ? 0 : point & (ulong.MaxValue << (MaxLength - length)), length);
    }

    public static Label Root => default;

    /// <summary>The label, first bit highest, followed by zeros.</summary>
    [Id(0)]
    public ulong Bits { get; }

    [Id(1)]
    public int Length { get; }

    /// <summary>The bit at an index, counted from 0 at the left.</summary>
    public int this[int index] => (int)(Bits >> (MaxLength - 1 - index)) & 1;

    public Label Append(int bit) => new(Bits | ((ulong)bit << (MaxLength - 1 - Length)), Length + 1);

    public Label Flip(int index) => new(Bits ^ (1UL << (MaxLength - 1 - index)), Length);

    public Label Prefix(int length) => new(Bits, length);

    public bool IsPrefixOf(ulong point) => (int)ulong.LeadingZeroCount(Bits ^ point) >= Length;

    /// <summary>Whether either label starts with the other.</summary>
    public bool Overlaps(Label other) => (int)ulong.LeadingZeroCount(Bits ^ other.Bits) >= Math.Min(Length, other.Length);

    public override string ToString() => Bits.ToString("b64", null)[..Length];

    /// <summary>Every label that adds this many bits, in order.</summary>
    internal Label[] Extensions(int bits)
    {
        var labels = new Label[1 << bits];
        for (var i = 0; i < labels.Length; i++)
        {
            labels[i] = new Label(Bits | ((ulong)i << (MaxLength - Length - bits)), Length + bits);
        }

        return labels;
    }
}
