namespace OrleansOverlay.Protocols;

/// <summary>What one actor sends to another. A message is never changed once sent, because transports share it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Message")]
public abstract record Message;

/// <summary>A message in flight.</summary>
/// <param name="Round">The length of the chain of messages that led to this one, itself included.</param>
[GenerateSerializer, Immutable, Alias("overlay.Envelope")]
internal readonly record struct Envelope(NodeId From, NodeId To, Message Message, int Round = 1);

/// <summary>What an actor tells whoever started the step or the lookup.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Outcome")]
public abstract record Outcome;

/// <summary>All that an actor can do to the world. Messages arrive once each, in any order, even between the same two actors.</summary>
public interface IContext
{
    /// <summary>The only randomness that an actor may use, so that a seed fixes a simulated run.</summary>
    Random Random { get; }

    /// <summary>Where the supervisor is, for the kinds that have one.</summary>
    NodeId Supervisor { get; }

    /// <summary>A message to a node that has gone is dropped.</summary>
    void Send(NodeId to, Message message);

    /// <summary>
    /// Sends a message to this actor once none is in flight, lowest phase first.
    /// It stands for the papers' synchronous rounds, in which a node waits until a phase must be over.
    /// </summary>
    void WhenQuiet(int phase, Message message);

    /// <summary>Tells whoever started the step or the query. It is not counted as a message.</summary>
    void Report(Outcome outcome);

    /// <summary>See <see cref="Node.ChangesInPlace"/>.</summary>
    internal void WillChange(Node node)
    {
    }
}
