using NetTopologySuite.Index.Strtree;

namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>Finds, by their places in a list, the boxes that meet a given one or miss it by no more than rounding could explain.</summary>
internal sealed class BoxIndex
{
    public const double Rounding = 1e-12;

    private readonly STRtree<int> tree = new();

    public BoxIndex(IEnumerable<Box> boxes)
    {
        foreach (var (index, box) in boxes.Index())
        {
            tree.Insert(EnvelopeOf(box), index);
        }
    }

    public IList<int> Meeting(Box box) => tree.Query(EnvelopeOf(box.Grown(Rounding)));

    private static NetTopologySuite.Geometries.Envelope EnvelopeOf(Box box) => new(box.Left, box.Right, box.Bottom, box.Top);
}
