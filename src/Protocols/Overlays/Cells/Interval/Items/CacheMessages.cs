namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A node of an item's path tree, whose root is the item's point and whose edges are the graph's (definition 2.4.1).</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.TreeNode")]
internal readonly record struct TreeNode(string Key, int Depth, ulong Point)
{
    public static TreeNode RootOf(string key) => new(key, 0, ItemPlacement.PointOf(key));
}

/// <summary>A two-phase lookup that stops at the first active node on its way back to the root.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.CachedLookup")]
internal sealed record CachedLookup(string Key, RouteProgress? Progress, int Hops) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        // Where covers overlap, a neighbour covers the root from afar, and a trail that ended there would pass by every cache.
        var graph = visit.Node.Graph;
        var hop = Progress is Descent
            ? new Hop(visit.Here.Id, Progress)
            : graph.Router.Ascend(visit.Here, ItemPlacement.PointOf(Key), Progress as Ascent, visit.Random, toOwnScale: graph.Overlaps);
        while (hop is { Progress: Descent(var trail, var depth) } && hop.Value.Next == visit.Here.Id)
        {
            if (!visit.Here.Cell.Own.Contains(trail[depth]))
            {
                var next = visit.Here.Owner(trail[depth])?.Id ?? visit.Here.Covering(trail[depth]).Find(node => node != visit.Here.Id);
                hop = next == NodeId.None ? null : hop.Value with { Next = next };
            }
            else if (visit.Node.Trees.Read(visit, new TreeNode(Key, depth, trail[depth]), Hops) is { } answer)
            {
                visit.Report(answer);
                return;
            }
            else
            {
                hop = hop.Value with { Progress = new Descent(trail, depth - 1) };
            }
        }

        if (hop is { } onward && Hops < 4 * HalvingRouter.MaxDepth)
        {
            visit.Send(onward.Next, new CachedLookup(Key, onward.Progress, Hops + 1));
        }
        else
        {
            visit.Report(ItemRefused.UnderRepair);
        }
    }
}

/// <summary>Makes a child active, or brings it up to date.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.FillCopy")]
internal sealed record FillCopy(TreeNode Node, TreeNode Parent, long Version, byte[] Value) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Node.Trees.Fill(visit, this);
}

/// <summary>A new copy checks with its parent, in case an update or an eviction overtook it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ConfirmCopy")]
internal sealed record ConfirmCopy(TreeNode Node, TreeNode Parent, long Version) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Node.Trees.Confirm(visit, this);
}

[GenerateSerializer, Immutable, Alias("overlay.interval.EvictCopy")]
internal sealed record EvictCopy(TreeNode Node) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Node.Trees.Evict(Node, visit.Here, visit.Node.Graph, visit.Context);
}

/// <summary>
/// The sender was created again from its state, as when a step is undone, and no longer knows which copies it passed down.
/// It goes once to each node that could hold a child, so even a wave through the whole overlay costs about Δ + 1 messages a node.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.CopiesLost")]
internal sealed record CopiesLost : ItemQuery
{
    internal override void Act(Visit visit) => visit.Node.Trees.EvictOrphans(visit);
}

/// <summary>Asks one node which active trees start at it. It reports <see cref="CacheRoots"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ListCacheRoots")]
internal sealed record ListCacheRoots : ItemQuery
{
    internal override void Act(Visit visit) => visit.Report(new CacheRoots([.. visit.Node.Trees.Roots]));
}

[GenerateSerializer, Immutable, Alias("overlay.interval.CacheRoots")]
internal sealed record CacheRoots(string[] Keys) : Outcome;

/// <summary>The end of an epoch on its way down the active tree.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.CountReads")]
internal sealed record CountReads(TreeNode Node, TreeNode? Parent) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Node.Trees.CountReads(visit, this);
}

/// <summary>What is left of one child's subtree, on its way back up.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ReadsCounted")]
internal sealed record ReadsCounted(TreeNode Parent, ActiveTreeSize Subtree) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Node.Trees.Hear(visit, this);
}
