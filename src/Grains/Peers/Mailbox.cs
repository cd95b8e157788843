using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>
/// The latest broadcasts that one node has heard, kept while someone listens to it. Each listener has a cursor of its own.
/// </summary>
internal sealed class Mailbox
{
    public const int Capacity = 256;

    private readonly long id = Random.Shared.NextInt64();
    private readonly Queue<Broadcast> kept = new();
    private long next;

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
