namespace OrleansOverlay.Protocols;

/// <summary>Hands messages to actors, counts them, and keeps what the actors send. Every transport delivers through one.</summary>
/// <param name="outbox">Where sent messages go.</param>
internal sealed class Mailroom(Random random, NodeId supervisor, List<Envelope> outbox) : IContext
{
    private NodeId actor;
    private int round;

    /// <param name="traffic">Counts that are to go on.</param>
    internal Mailroom(Random random, NodeId supervisor, List<Envelope> outbox, Traffic traffic)
        : this(random, supervisor, outbox) => Traffic = traffic;

    public Traffic Traffic { get; } = new();

    internal Action<Node>? Changing { get; init; }

    Random IContext.Random => random;

    NodeId IContext.Supervisor => supervisor;

    public void Deliver(Actor recipient, in Envelope envelope)
    {
        Count(recipient.Id, envelope);
        recipient.Receive(envelope.From, envelope.Message, this);
    }

    internal void Deliver(Dex.VertexState vertex, Identity owner, in Envelope envelope)
    {
        Count(owner.Id, envelope);
        ((VertexQuery)envelope.Message).Visit(vertex, owner, envelope.From, this);
    }

    void IContext.Send(NodeId to, Message message) => outbox.Add(new Envelope(actor, to, message, round + 1));

    void IContext.WhenQuiet(int phase, Message message) => Traffic.Alarms.Add(new Alarm(phase, actor, message));

    void IContext.Report(Outcome outcome) => Traffic.Outcomes.Add(outcome);

    void IContext.WillChange(Node node) => Changing?.Invoke(node);

    /// <summary>What passes among a node and its own vertices crosses no link, so it is neither a message nor a round.</summary>
    private void Count(NodeId recipient, in Envelope envelope)
    {
        var isInternal = envelope.From == recipient && envelope.Message is VertexQuery or Lookup;
        (actor, round) = (recipient, isInternal ? envelope.Round - 1 : envelope.Round);
        if (!isInternal)
        {
            Traffic.CountDelivery(envelope);
        }
    }
}
