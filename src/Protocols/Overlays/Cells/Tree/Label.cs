namespace OrleansOverlay.Protocols.Cells;

/// <summary>A string of at most 64 bits. It names a place in the binary tree, and the keys whose points start with it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.cells.Label")]
public readonly record struct Label
{
    /// <summary>As many bits as a point has.</summary>
    public const int MaxLength = 64;

    /// <summary>The first <paramref name="length"/> bits of a point.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The length is not from 0 to <see cref="MaxLength"/>.</exception>
    public Label(ulong point, int length)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)length, (uint)MaxLength, nameof(length));
        (Bits, Length) = (length == 0 ? 0 : point & (ulong.MaxValue << (MaxLength - length)), length);
    }

    /// <summary>The empty label, which every point starts with.</summary>
    public static Label Root => default;

    /// <summary>The label, first bit highest, followed by zeros.</summary>
    [Id(0)]
    public ulong Bits { get; }

    /// <summary>How many bits it has, which is its depth in the tree.</summary>
    [Id(1)]
    public int Length { get; }

    /// <summary>The bit at an index, counted from 0 at the left.</summary>
    public int this[int index] => (int)(Bits >> (MaxLength - 1 - index)) & 1;

    /// <summary>The child that adds this bit, 0 or 1.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The label is full.</exception>
    public Label Append(int bit) => new(Bits | ((ulong)bit << (MaxLength - 1 - Length)), Length + 1);

    /// <summary>The label with one bit inverted, counted from 0 at the left.</summary>
    public Label Flip(int index) => new(Bits ^ (1UL << (MaxLength - 1 - index)), Length);

    /// <summary>The ancestor at this depth.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The length is not from 0 to <see cref="MaxLength"/>.</exception>
    public Label Prefix(int length) => new(Bits, length);

    /// <summary>Whether a point starts with these bits, and so belongs to this place.</summary>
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
