namespace OrleansOverlay.Protocols;

/// <summary>Hands messages to actors, counts them, and keeps what the actors send. Every transport delivers through one.</summary>
/// <param name="outbox">Where sent messages go.</param>
public sealed class Mailroom(Random random, NodeId supervisor, List<Envelope> outbox) : IContext
{
    private NodeId actor;
    private int round;

    public Traffic Traffic { get; } = new();

    Random IContext.Random => random;

    NodeId IContext.Supervisor => supervisor;

    public void Deliver(Actor recipient, in Envelope envelope)
    {
        (actor, round) = (recipient.Id, envelope.Round);
        Traffic.CountDelivery(envelope);
        recipient.Receive(envelope.From, envelope.Message, this);
    }

    void IContext.Send(NodeId to, Message message) => outbox.Add(new Envelope(actor, to, message, round + 1));

    void IContext.WhenQuiet(int phase, Message message) => Traffic.Alarms.Add(new Alarm(phase, actor, message));

    void IContext.Report(Outcome outcome) => Traffic.Outcomes.Add(outcome);
}
