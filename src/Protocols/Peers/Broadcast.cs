namespace OrleansOverlay.Protocols.Peers;

/// <summary>
/// Floods a payload over any kind's links. A node passes it on the first time that it sees it, so each hears it once and no link
/// carries it more than twice. Broadcasts run one at a time between steps, so a node need remember only the last.
/// </summary>
/// <param name="Id">Different for each broadcast, and never 0.</param>
[GenerateSerializer, Immutable]
public sealed record Broadcast(long Id, string From, byte[] Payload) : Query
{
    /// <summary>64 KiB, since the payload crosses every link.</summary>
    public const int MaxPayloadBytes = 64 << 10;

    public override void Visit(Node node, NodeId from, IContext context)
    {
        if (node.TakeOver(this) is { } own)
        {
            context.Send(context.Supervisor, own);
        }
        else if (node.LastBroadcast != Id)
        {
            node.LastBroadcast = Id;
            context.Report(new Heard(node.Name, this));
            foreach (var neighbor in node.State.Neighbors().Where(neighbor => neighbor != from))
            {
                context.Send(neighbor, this);
            }
        }
    }
}

/// <summary>What each node reports when a broadcast first reaches it.</summary>
[GenerateSerializer, Immutable]
public sealed record Heard(string Node, Broadcast Broadcast) : Outcome;
