namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// One node's part of the active trees that relieve hot spots (Wieder 2.4.1). A leaf that serves c reads in an epoch copies the item
/// to its children, and leaves that each served fewer go when it ends. Invariant: once no message is in flight, every copy has an
/// active parent with the same version, so an update from the root reaches them all. Copies are no part of a node's state. A node that may
/// have lost some says so before it acts on any item, and the children that it can no longer update go; see <see cref="CopiesLost"/>.
/// </summary>
internal sealed class ActiveTrees
{
    private const int MaxCopies = 4096;

    private readonly Dictionary<TreeNode, Copy> copies = [];

    public int Count => copies.Count;

    /// <summary>The items whose trees start here.</summary>
    public IEnumerable<string> Roots => copies.Keys.Where(node => node.Depth == 0).Select(node => node.Key);

    /// <returns>Null if this node of the path tree is not active. The root always answers.</returns>
    public Outcome? Read(Visit visit, TreeNode node, int hops)
    {
        if (!copies.TryGetValue(node, out var copy))
        {
            var share = node.Depth == 0 ? visit.ShareOf(node.Key) : null;
            if (share is not { Wanted: 1 })
            {
                return node.Depth == 0 ? Share.Read(share, hops) : null;
            }

            copies[node] = copy = new Copy(share.Version, share.Bytes, null);
        }

        // A parent gets reads only where a child is missing, so it too passes the item down after every c of them.
        // Deeper down, the points of different tree nodes would run together.
        if (++copy.Reads % visit.Node.Graph.Threshold == 0
            && Math.Pow(visit.Node.Graph.Router.Delta, node.Depth) < uint.MaxValue)
        {
            copy.IsLeaf = false;
            PassDown(visit, node, copy);
        }

        return new ItemRead(copy.Value, copy.Version, hops);
    }

    /// <summary>Follows a change to this node's own share of an item.</summary>
    public void Update(Visit visit, string key)
    {
        var root = TreeNode.RootOf(key);
        if (visit.ShareOf(key) is not { Wanted: 1 } share)
        {
            Evict(root, visit.Here, visit.Node.Graph, visit.Context);
        }
        else if (copies.TryGetValue(root, out var copy))
        {
            Refresh(visit, root, copy, share.Version, share.Bytes);
        }
    }

    public void Fill(Visit visit, FillCopy fill)
    {
        if (copies.TryGetValue(fill.Node, out var copy))
        {
            Refresh(visit, fill.Node, copy, fill.Version, fill.Value);
        }
        else if (copies.Count < MaxCopies && visit.Here.Cell.Own.Contains(fill.Node.Point)
            && visit.Here.Owner(fill.Parent.Point)?.Id == visit.From)
        {
            copies[fill.Node] = new Copy(fill.Version, fill.Value, (fill.Parent, visit.From));
            visit.Send(visit.From, new ConfirmCopy(fill.Node, fill.Parent, fill.Version));
        }
    }

    public void Confirm(Visit visit, ConfirmCopy child)
    {
        if (copies.GetValueOrDefault(child.Parent) is not { IsLeaf: false } parent)
        {
            visit.Send(visit.From, new EvictCopy(child.Node));
        }
        else if (parent.Version > child.Version)
        {
            visit.Send(visit.From, new FillCopy(child.Node, child.Parent, parent.Version, parent.Value));
        }
    }

    public void Evict(TreeNode node, Neighborhood<Segment>? here, DistanceHalving graph, IContext context)
    {
        if (copies.Remove(node, out var copy) && !copy.IsLeaf && here is not null)
        {
            Children(node, here, graph).ForEach(child => context.Send(child.Owner, new EvictCopy(child.Node)));
        }
    }

    /// <summary>After a repair: drops each copy whose point, or whose parent's, has changed hands. Demand grows it back.</summary>
    public void Review(Neighborhood<Segment>? here, DistanceHalving graph, IContext context)
    {
        foreach (var (node, copy) in copies.ToList())
        {
            if (here?.Cell.Own.Contains(node.Point) != true
                || (copy.Parent is var (parent, owner) && here.Owner(parent.Point)?.Id != owner))
            {
                Evict(node, here, graph, context);
            }
        }
    }

    /// <summary>Drops the copies whose parents the sender held.</summary>
    public void EvictOrphans(Visit visit)
    {
        foreach (var (node, _) in copies.Where(held => held.Value.Parent?.Owner == visit.From).ToList())
        {
            Evict(node, visit.Here, visit.Node.Graph, visit.Context);
        }
    }

    public void CountReads(Visit visit, CountReads count)
    {
        if (!copies.TryGetValue(count.Node, out var copy))
        {
            Answer(visit, count.Parent is { } parent ? (parent, visit.From) : null, new ActiveTreeSize(count.Parent is null ? 1 : 0, 0, 0));
            return;
        }

        var children = copy.IsLeaf ? [] : Children(count.Node, visit.Here, visit.Node.Graph);
        (copy.Subtrees, copy.Awaited) = ([], children.Count);
        children.ForEach(child => visit.Send(child.Owner, new CountReads(child.Node, count.Node)));
        EndEpochIfCounted(visit, count.Node, copy);
    }

    public void Hear(Visit visit, ReadsCounted counted)
    {
        if (copies.GetValueOrDefault(counted.Parent) is { Subtrees: { } subtrees } copy)
        {
            subtrees.Add(counted.Subtree);
            EndEpochIfCounted(visit, counted.Parent, copy);
        }
    }

    private static void EndEpochIfCounted(Visit visit, TreeNode node, Copy copy)
    {
        if (copy.Subtrees is not { } subtrees || subtrees.Count < copy.Awaited)
        {
            return;
        }

        // A collapsed parent answers for its children's reads, or one quiet level would take the whole tree with it.
        var reads = copy.Reads + subtrees.Sum(subtree => subtree.Reads);
        if (!copy.IsLeaf && subtrees.TrueForAll(subtree => subtree.Copies <= 1 && subtree.Reads < visit.Node.Graph.Threshold))
        {
            copy.IsLeaf = true;
            Children(node, visit.Here, visit.Node.Graph).ForEach(child => visit.Send(child.Owner, new EvictCopy(child.Node)));
            subtrees.Clear();
        }

        (copy.Reads, copy.Subtrees) = (0, null);
        var depth = subtrees.Select(subtree => subtree.Depth).Append(node.Depth).Max();
        Answer(visit, copy.Parent, new ActiveTreeSize(1 + subtrees.Sum(subtree => subtree.Copies), depth, reads));
    }

    private static void Answer(Visit visit, (TreeNode Node, NodeId Owner)? parent, ActiveTreeSize size)
    {
        if (parent is var (node, owner))
        {
            visit.Send(owner, new ReadsCounted(node, size));
        }
        else
        {
            visit.Report(size);
        }
    }

    private static void Refresh(Visit visit, TreeNode node, Copy copy, long version, byte[] value)
    {
        if (version > copy.Version)
        {
            (copy.Version, copy.Value) = (version, value);
            PassDown(visit, node, copy);
        }
    }

    private static void PassDown(Visit visit, TreeNode node, Copy copy)
    {
        foreach (var (child, owner) in copy.IsLeaf ? [] : Children(node, visit.Here, visit.Node.Graph))
        {
            visit.Send(owner, new FillCopy(child, node, copy.Version, copy.Value));
        }
    }

    private static List<(TreeNode Node, NodeId Owner)> Children(TreeNode node, Neighborhood<Segment> here, DistanceHalving graph) =>
    [
        .. from digit in Enumerable.Range(0, (int)graph.Router.Delta)
           let point = graph.Router.Child(node.Point, (uint)digit)
           let owner = here.Owner(point)
           where owner is not null
           select (new TreeNode(node.Key, node.Depth + 1, point), owner.Value.Id),
    ];

    private sealed class Copy(long version, byte[] value, (TreeNode Node, NodeId Owner)? parent)
    {
        public long Version { get; set; } = version;

        public byte[] Value { get; set; } = value;

        public (TreeNode Node, NodeId Owner)? Parent => parent;

        public bool IsLeaf { get; set; } = true;

        public long Reads { get; set; }

        /// <summary>The children's answers so far, while an epoch ends.</summary>
        public List<ActiveTreeSize>? Subtrees { get; set; }

        public int Awaited { get; set; }
    }
}
