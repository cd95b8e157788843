namespace OrleansOverlay.Protocols;

internal static class LinkChanges
{
    /// <summary>How many link ends differ between two states of a node. Each link has two ends.</summary>
    public static int EndsChanged(NodeState? before, NodeState? after)
    {
        if (after?.LinksChangedSince(before) is { } changed)
        {
            return changed;
        }

        var (old, now) = (before?.Neighbors() ?? [], after?.Neighbors() ?? []);
        var kept = old is NodeId[] { Length: <= 256 } few
            ? now.Count(id => id.IsAmong(few))
            : now.Count(old.Count > 32 ? old.ToHashSet().Contains : old.Contains);
        return old.Count + now.Count - (2 * kept);
    }
}
