namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// The broadcast of <c>supervised-tree</c> (8.3, figure 5): to the supervisor, which could refuse it, and from the root down the tree.
/// It takes one message for each node and O(log n) rounds (theorem 8.12). A node of another kind ignores it.
/// </summary>
[GenerateSerializer, Immutable]
public sealed record TreeBroadcast(string Text) : Query
{
    public override void Visit(Node node, NodeId from, IContext context)
    {
        if (node is Peer { Shape: TreeShape })
        {
            context.Send(context.Supervisor, new SendDown(Text));
        }
    }
}

/// <summary>What each node reports when a <see cref="TreeBroadcast"/> reaches it.</summary>
[GenerateSerializer, Immutable]
public sealed record TreeBroadcastHeard(Identity Node, string Text) : Outcome;

[GenerateSerializer, Immutable]
internal sealed record SendDown(string Text) : Query
{
    public override void Visit(Node node, NodeId from, IContext context)
    {
        context.Report(new TreeBroadcastHeard(node.Identity, Text));
        var peer = (PeerState)node.State;
        foreach (var child in peer.Links.Where(link => TreeShape.IsChild(link.Index, peer.Index)))
        {
            context.Send(child.Node, this);
        }
    }
}
