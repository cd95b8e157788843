using OrleansOverlay.Protocols.Routing;
using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Lift;

/// <summary>
/// An expander that grows one node at a time through 2-lifts (Dinitz, Schapira and Valadarsky, arXiv 1507.01196).
/// A joiner splits the next leaf x: its holder keeps x0, and the joiner gets x1.
/// Invariant: the nodes are the leaves of a tree, on at most two neighbouring levels, and a leaf on the upper one
/// stands for both its children. So the overlay is a contraction of one level of the family, and by DEX's lemma 1 its
/// gap is at least that level's. The graph follows from the number of nodes alone, which leaves an adversary nothing
/// else to pick.
/// </summary>
internal sealed class LiftShape(LiftFamily family) : Shape
{
    public override NodeState Unplaced { get; } = new LiftState(-1, 0, []);

    /// <summary>The label at the far end of each edge of a label's vertices, with loops and parallel edges.</summary>
    public int[] EdgeEnds(int index, int nodes)
    {
        var level = Leaves.LevelOf(nodes);
        Invariant.Holds(level <= family.Levels, "the overlay is no larger than its certified levels");
        var ends = new int[family.Degree << (level - Leaves.Depth(index, nodes))];
        family.Across(level, LiftFamily.VertexAt(level, Leaves.Point(index)), ends);

        // The same edge end of two siblings leads to two siblings.
        for (var end = family.Degree; end < ends.Length; end++)
        {
            ends[end] = ends[end - family.Degree] ^ 1;
        }

        for (var end = 0; end < ends.Length; end++)
        {
            ends[end] = Leaves.At(LiftFamily.PointOf(level, ends[end]), nodes);
        }

        return ends;
    }

    public override int[] Neighbors(int index, int nodes)
    {
        var ends = EdgeEnds(index, nodes);
        Array.Sort(ends);
        var count = 0;
        foreach (var other in ends)
        {
            var isRepeat = count > 0 && ends[count - 1] == other;
            if (other != index && !isRepeat)
            {
                ends[count++] = other;
            }
        }

        return ends[..count];
    }

    /// <summary>
    /// The leaf that a join splits, and the two that a departure merges. No link joins them for that.
    /// </summary>
    public override int[] Contacts(int nodes) =>
        nodes == 1 ? [0] : [.. new SortedSet<int> { Leaves.SplitBy(nodes), Leaves.SplitBy(nodes - 1), nodes - 1 }];

    /// <summary>Also the leaf that has a label's keys at the smaller size, which need not be a neighbour.</summary>
    public override IEnumerable<int> Touched(int index, int least, int most) => least == 0
        ? [index]
        : base.Touched(index, least, most).Append(Leaves.At(Leaves.Point(index), least));

    /// <summary>
    /// After a batch of crashes, a mover goes where it keeps most of its links. The best pairs are made first.
    /// </summary>
    public override IEnumerable<(int Hole, int Mover)> Fill(int[] holes, int[] movers, int before, int after)
    {
        var (open, waiting) = (new SortedSet<int>(holes), new SortedSet<int>(movers));
        var holesBeside = holes.SelectMany(hole => Neighbors(hole, after), (hole, neighbor) => (hole, neighbor))
            .Where(link => !open.Contains(link.neighbor))
            .ToLookup(link => link.neighbor, link => link.hole);
        var linksKept =
            from mover in movers
            from neighbor in Neighbors(mover, before)
            from hole in holesBeside[neighbor]
            select (hole, mover);

        List<(int Hole, int Mover)> pairs = [];
        foreach (var ((hole, mover), _) in linksKept.CountBy(pair => pair).OrderByDescending(pair => pair.Value))
        {
            if (open.Contains(hole) && waiting.Remove(mover))
            {
                open.Remove(hole);
                pairs.Add((hole, mover));
            }
        }

        return pairs.Concat(open.Zip(waiting));
    }

    public override NodeState Place(int index, int nodes, Link[] links) =>
        new LiftState(index, Leaves.Depth(index, nodes), links);

    /// <summary>
    /// Takes the first edge of a shortest path from either child of the node's leaf. No node knows the overlay's size,
    /// but no leaf is deeper than those children, so each edge of their level is a link. The path is as long as one
    /// between the parents, since a path lifts backwards from its target. So every hop comes nearer.
    /// </summary>
    public override Hop? Route(NodeId self, NodeState state, ulong target, RouteProgress? progress)
    {
        var node = (LiftState)state;
        if (node.Serves(target))
        {
            return new Hop(self);
        }

        var level = Math.Min(node.Depth + 1, family.Levels);
        var own = Enumerable.Range(LiftFamily.VertexAt(level, node.Point), 1 << (level - node.Depth));
        var path = PathSearch.OfThisThread.From(own).To(LiftFamily.VertexAt(level, target), family.Level(level));
        return new Hop(node.LinkAt(LiftFamily.PointOf(level, path[1])).Node);
    }
}
