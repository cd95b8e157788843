namespace OrleansOverlay.Protocols;

/// <summary>A state machine with an address: a node or a coordinator. It knows its own state and its messages, and nothing else.</summary>
public abstract class Actor(NodeId id)
{
    /// <summary>Where others send this actor's messages.</summary>
    public NodeId Id { get; } = id;

    /// <summary>What measures, checks and the census may see. The same instance stands until something in it changes.</summary>
    public abstract ActorState State { get; }

    /// <summary>A coordinator that has handed on its role says so here, and its transport discards it.</summary>
    public virtual bool IsRetired => false;

    /// <summary>Handles one message. A transport never calls it twice at once, so it needs no lock, and it must not wait.</summary>
    public abstract void Receive(NodeId from, Message message, IContext context);
}

/// <summary>An immutable record of all that an actor must keep between steps.</summary>
[GenerateSerializer, Immutable, Alias("overlay.ActorState")]
public abstract record ActorState;
