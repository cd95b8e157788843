using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// The sieve for a skip graph. It keeps the low keys whose first digit is even, and the high keys whose first digit is odd.
/// No ring above the bottom one then holds nodes of both sides, so half of the nodes are left, with two links between the sides.
/// </summary>
internal sealed class KeysAgainstBits : ISieve
{
    private string? middle;

    public Sifting Sift(OverlayView view, int startingSize)
    {
        if (middle is null || view.Nodes.All(IsLow) || !view.Nodes.Any(IsLow))
        {
            middle = view.Nodes.Select(KeyOf).Order(StringComparer.Ordinal).ElementAt(view.Nodes.Count / 2);
        }

        // A node lands where its key and its own digits say, so no contact is better than another.
        return Sifting.Of(view.Nodes.Where(node => IsLow(node) != IsEven(node)), [], startingSize / Sifting.MostShrinkage);
    }

    private static string KeyOf(Member node) => ((SkipState)node.State).Key;

    private static bool IsEven(Member node) => SkipSettings.ValueOf(((SkipState)node.State).Vector[0]) % 2 == 0;

    private bool IsLow(Member node) => string.CompareOrdinal(KeyOf(node), middle) < 0;
}
