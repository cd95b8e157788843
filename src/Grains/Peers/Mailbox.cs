using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>
/// The latest broadcasts that one node has heard, kept while someone listens to it. Each listener has a cursor of its own.
/// </summary>
internal sealed class Mailbox
{
    public const int Capacity = 256;

    private long id = Random.Shared.NextInt64();
    private Queue<Broadcast> kept = new();
    private long next;

    public static Mailbox From(Mailbag bag) => new() { id = bag.Mailbox, kept = new(bag.Kept), next = bag.Next };

    /// <summary>The copy has the same id, so listeners' cursors hold on the node's next silo.</summary>
    public Mailbag Pack(NodeId node) => new(node, id, next, [.. kept]);

    /// <summary>A broadcast that a silo's death cut short is sent again, and must not be delivered twice.</summary>
    public void Post(Broadcast broadcast)
    {
        if (kept.Any(old => old.Id == broadcast.Id))
        {
            return;
        }

        kept.Enqueue(broadcast);
        next++;
        if (kept.Count > Capacity)
        {
            kept.Dequeue();
        }
    }

    /// <param name="cursor">Null for a listener that starts now.</param>
    public Mail Since(MailCursor? cursor)
    {
        var (first, from) = (next - kept.Count, cursor is not { } at ? next : at.Mailbox == id ? at.Next : -1);
        return new Mail(
            [.. kept.Skip((int)Math.Max(0, from - first)).Select(broadcast => new Delivery(broadcast.From, broadcast.Payload))],
            new MailCursor(id, next),
            Gap: from < first);
    }
}
