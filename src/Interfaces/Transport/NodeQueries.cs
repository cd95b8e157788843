namespace OrleansOverlay.Interfaces;

/// <summary>Queries for nodes whose addresses are known from a view. They go straight to the node's silo, past the sequencer.</summary>
internal static class NodeQueries
{
    private const int MaxAtOnce = 32;

    /// <summary>Tries once. A node that has gone since the view, or whose silo has, is <see cref="Refusal.Unavailable"/>.</summary>
    public static async Task<Traffic> AskAt(this Overlay overlay, Member node, Query query, CancellationToken cancellation)
    {
        var silo = (await overlay.Link.Map()).Find(node.Host) ?? (await overlay.Link.Refresh()).Find(node.Host)
            ?? throw new OverlayException(Refusal.Unavailable, "the node's silo has left the cluster");
        return (await overlay.Link.To(silo, gate => gate.Ask(overlay.Info.Id, node.Id, query), cancellation)).Traffic;
    }

    /// <summary>The same for a node whose silo is not known. Any silo passes the query on.</summary>
    public static async Task<Traffic> AskAt(this Overlay overlay, NodeId node, Query query, CancellationToken cancellation)
    {
        var silo = (await overlay.Link.Map()).AnyNodeHost();
        return (await overlay.Link.To(silo, gate => gate.Ask(overlay.Info.Id, node, query), cancellation)).Traffic;
    }

    /// <summary>Hands every node the same query. If churn takes one away meanwhile, it starts again, so the query must bear that.</summary>
    /// <returns>What each node's query caused.</returns>
    public static Task<Traffic[]> AskEveryNode(this Overlay overlay, Query query, CancellationToken cancellation) =>
        overlay.Link.Retry(async _ =>
        {
            var view = await overlay.View(thorough: false, cancellation);
            return await FewAtOnce(view.Nodes, node => overlay.AskAt(node, query, cancellation), cancellation);
        }, null, cancellation);

    /// <returns>The results, in the items' order.</returns>
    public static async Task<TResult[]> FewAtOnce<TItem, TResult>(
        IReadOnlyList<TItem> items, Func<TItem, Task<TResult>> call, CancellationToken cancellation)
    {
        var results = new TResult[items.Count];
        var options = new ParallelOptions
        {
            MaxDegreeOfParallelism = MaxAtOnce,
            CancellationToken = cancellation,
            TaskScheduler = TaskScheduler.Default,
        };
        await Parallel.ForAsync(0, items.Count, options, async (index, _) => results[index] = await call(items[index]));
        return results;
    }
}
