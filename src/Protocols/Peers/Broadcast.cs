namespace OrleansOverlay.Protocols.Peers;

/// <summary>
/// Floods a payload over any kind's links. A node passes it on the first time that it sees it, so each hears it once and no link
/// carries it more than twice. Broadcasts run one at a time between steps, so a node need remember only the last.
/// </summary>
/// <remarks>
/// A flood leaves a spanning tree behind, as in Plumtree (Leitão, Pereira and Rodrigues): a link carries it both ways exactly if it
/// told neither end anything new, so both ends drop it. Until the links change, a broadcast from any node can follow that tree, with
/// one message for each node. A node that does not know the tree floods, which only adds links to it.
/// </remarks>
/// <param name="Id">Different for each broadcast, and never 0.</param>
[GenerateSerializer, Immutable, Alias("overlay.Broadcast")]
internal sealed record Broadcast(long Id, string From, byte[] Payload) : Query
{
    /// <summary>64 KiB, since the payload may cross every link.</summary>
    public const int MaxPayloadBytes = 64 << 10;

    /// <summary>The id of an earlier flood whose tree still spans the overlay; 0 to flood.</summary>
    [Id(0)]
    internal long Tree { get; init; }

    /// <summary>The broadcasts that this one stands for, if it only carries others.</summary>
    [Id(1)]
    internal Broadcast[]? Carried { get; init; }

    public override void Visit(Node node, NodeId from, IContext context)
    {
        if (node.TakeOver(this) is { } own)
        {
            context.Send(context.Supervisor, own);
            return;
        }

        var memory = node.Broadcasts ??= new BroadcastMemory();
        if (memory.Last == Id)
        {
            if (memory.Tree == Id)
            {
                memory.Links.Remove(from);
            }

            return;
        }

        if (Tree == 0 || memory.Tree != Tree)
        {
            (memory.Tree, memory.Links) = (Id, [.. node.State.Neighbors()]);
        }

        memory.Last = Id;
        context.Report(new Heard(node.Name, this));
        foreach (var neighbor in memory.Links)
        {
            if (neighbor != from)
            {
                context.Send(neighbor, this);
            }
        }
    }
}

/// <summary>What each node reports when a broadcast first reaches it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Heard")]
internal sealed record Heard(string Node, Broadcast Broadcast) : Outcome;
