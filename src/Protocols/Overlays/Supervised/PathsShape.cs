namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The network of the Paths quorum system (thesis 3.3.1, figure 3.4): a node stands for an edge of the grid with the dual edge that
/// crosses it, and links to the up to eight nodes whose edges touch its own. The thesis's network is static. Here the labels fill it
/// shell by shell, so the first 2ℓ² + 2ℓ + 1 of them are the network of order ℓ, whatever the churn.
/// </summary>
/// <remarks>
/// A place (i, j) is where the two edges cross, in half steps from 1. Shell ℓ holds those whose larger coordinate is 2ℓ or 2ℓ + 1.
/// Shells are filled in turn from one end and from the other, so each label lies near the last, where the supervisor has contacts.
/// </remarks>
internal sealed class PathsShape : RingShape
{
    private static readonly (int I, int J)[] Steps = [(1, 1), (1, -1), (-1, 1), (-1, -1), (2, 0), (-2, 0), (0, 2), (0, -2)];

    public static int SizeOf(int order) => (2 * order * (order + 1)) + 1;

    /// <summary>The largest order that so many nodes complete.</summary>
    public static int OrderAmong(int nodes) => (int)((Math.Sqrt((2.0 * nodes) - 1) - 1) / 2);

    public static (int I, int J) PlaceOf(int index)
    {
        if (index == 0)
        {
            return (1, 1);
        }

        var shell = OrderAmong(index) + 1;
        var along = index - SizeOf(shell - 1);
        var isFirstArm = along <= 2 * shell;
        var aside = isFirstArm ? along + 1 : (4 * shell) - along;
        var outwards = (2 * shell) + (aside % 2);
        return isFirstArm == int.IsEvenInteger(shell) ? (outwards, aside) : (aside, outwards);
    }

    public static int IndexAt(int i, int j)
    {
        var shell = Math.Max(i, j) / 2;
        var (x, y) = int.IsEvenInteger(shell) ? (i, j) : (j, i);
        return shell == 0 ? 0 : SizeOf(shell - 1) + (x >= y ? y - 1 : (4 * shell) - x);
    }

    /// <summary>The last few hops, along the cycle.</summary>
    public override Link? Towards(ulong target, SupervisedState node) => target - node.Point < 1UL << 63 ? node.Succ() : node.Pred();

    /// <summary>Crosses the grid, in O(√n) hops, to a label within four places of the target on the cycle.</summary>
    protected override Hop? Travel(ulong target, SupervisedState node, RouteProgress? progress)
    {
        var heading = progress as Heading ?? new Heading(Landmark(target, node));
        if (heading.Label is { } label && node.Links.MinBy(link => Distance(link.Index, label)) is var nearest
            && Distance(nearest.Index, label) < Distance(node.Index, label))
        {
            return new Hop(nearest.Node, heading);
        }

        return new Hop(Towards(target, node)!.Value.Node, new Heading(Label: null));
    }

    protected override IEnumerable<int> Chords(int index, int nodes)
    {
        var (i, j) = PlaceOf(index);
        return Steps.Where(step => i + step.I >= 1 && j + step.J >= 1).Select(step => IndexAt(i + step.I, j + step.J));
    }

    /// <summary>No node knows n, but gaps on the cycle are within a factor of two, so its own shows which labels must exist.</summary>
    private static int Landmark(ulong target, SupervisedState node)
    {
        var gap = node.Point - Labels.Point(node.Pred().Index);
        return Labels.AtOrBefore(target, 1 << (int)ulong.LeadingZeroCount(gap));
    }

    private static long Distance(int one, int other)
    {
        var (a, b) = (PlaceOf(one), PlaceOf(other));
        return Math.BigMul(a.I - b.I, a.I - b.I) + Math.BigMul(a.J - b.J, a.J - b.J);
    }
}

/// <param name="Label">Where a lookup is crossing the grid to; null once it is there.</param>
[GenerateSerializer, Immutable, Alias("overlay.supervised.Heading")]
internal sealed record Heading(int? Label) : RouteProgress;
