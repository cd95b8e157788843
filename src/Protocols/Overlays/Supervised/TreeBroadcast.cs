using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The broadcast of <c>supervised-tree</c> (8.3, figure 5): to the supervisor, which could refuse it, and from the root down the tree.
/// It takes one message for each node and O(log n) rounds (theorem 8.12).
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.supervised.TreeBroadcast")]
internal sealed record TreeBroadcast(Broadcast Broadcast) : Query
{
    public override void Visit(Node node, NodeId from, IContext context)
    {
        context.Report(new Heard(node.Name, Broadcast));
        var held = (SupervisedState)node.State;
        foreach (var child in held.Links.Where(link => TreeShape.IsChild(link.Index, held.Index)))
        {
            context.Send(child.Node, this);
        }
    }
}
