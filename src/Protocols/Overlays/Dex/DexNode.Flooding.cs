namespace OrleansOverlay.Protocols.Dex;

// computeSpare and computeLow (section 4.1). A flood spreads from the coordinator's node, and the counts come back up the
// tree that it makes. A node is done when it has had one message from each neighbour, so each link carries two.
internal sealed partial class DexNode
{
    private Count? count;

    private void Relay(NodeId from, Flood flood, IContext context)
    {
        if (count is null)
        {
            var others = Neighbors().Where(neighbor => neighbor != from).ToList();
            others.ForEach(neighbor => context.Send(neighbor, flood));
            var own = new Echo(1, Preset.Classify(state.Load(flood.P)), Preset.Classify(state.Load(flood.NextP)));
            count = new Count(from, others.Count + 1, own);
        }

        Gather(new Echo(0, default, default), context);
    }

    private void Gather(Echo echo, IContext context)
    {
        var (parent, awaited, sum) = count!;
        sum = new Echo(sum.Nodes + echo.Nodes, sum.Current + echo.Current, sum.Next + echo.Next);
        count = awaited > 1 ? new Count(parent, awaited - 1, sum) : null;
        if (count is null)
        {
            context.Send(parent, sum);
        }
    }

    private sealed record Count(NodeId Parent, int Awaited, Echo Sum);
}
