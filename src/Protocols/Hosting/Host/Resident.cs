namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Where a host keeps its actors: in grains on a silo, or in plain objects.</summary>
internal interface IResidence
{
    IResident Open(NodeId id);

    /// <summary>Brings whatever follows the nodes, such as their vertices' grains, up to date at the end of a step.</summary>
    Task Settle(IReadOnlyList<NodeChange> changes);

    /// <summary>Tells whoever watches the nodes that their new states now stand.</summary>
    void Settled(IReadOnlyList<NodeChange> changes)
    {
    }

    /// <summary>Tells whoever watches these nodes that the profile of each, or of one of its neighbours, has changed.</summary>
    void Amended(IReadOnlyList<NodeId> nodes)
    {
    }

    /// <summary>Lets the host's other work go first, between two parts of a long step.</summary>
    Task GiveWay() => Task.CompletedTask;

    /// <summary>What these nodes' vertices themselves hold.</summary>
    Task<VertexView[]> ReadVertices(IReadOnlyList<Member> owners);

    /// <returns>Null where vertices have no residents, and their nodes answer for them.</returns>
    internal IVertexResident? OpenVertex(Dex.Vertex vertex) => null;

    /// <summary>Hears what one of this host's actors reports, as soon as it does.</summary>
    internal void Reported(NodeId node, Outcome outcome)
    {
    }
}

internal static class Residences
{
    /// <summary>Makes a few of many calls at a time, and gives way in between.</summary>
    public static async Task InTurns<T>(this IResidence residence, IEnumerable<T> items, Func<T, Task> call)
    {
        foreach (var (index, chunk) in items.Chunk(ActorTable.MaxAtOnce).Index())
        {
            if (index > 0)
            {
                await residence.GiveWay();
            }

            await Task.WhenAll(chunk.Select(call));
        }
    }
}

/// <summary>One node or coordinator, as its own host calls it.</summary>
internal interface IResident
{
    /// <param name="identity">Null for a coordinator.</param>
    /// <param name="state">Null for an actor that starts afresh.</param>
    Task<ActorState> Install(NodeId id, Identity? identity, ActorState? state);

    Task<Handled> Handle([Immutable] List<Envelope> envelopes, NodeId supervisor);

    Task<Sighting> Read();

    Task Evict();
}

/// <param name="Changed">The actor's new state; null if it is as it was.</param>
[GenerateSerializer, Immutable, Alias("overlay.Handled")]
internal sealed record Handled(List<Envelope> Sent, Traffic Traffic, ActorState? Changed, bool Retired);

[GenerateSerializer, Immutable, Alias("overlay.Sighting")]
internal sealed record Sighting(ActorState State, string? Silo);

/// <summary>A resident whose actor the host can call on its own thread.</summary>
internal interface IDirectResident
{
    /// <summary>Null while its messages are to go through <see cref="IResident.Handle"/>.</summary>
    Resident? Direct { get; }
}

/// <summary>
/// Holds one actor and hands it its messages. A node's grain is a shell round one of these. The grain and the host may both call it,
/// so it takes one call at a time.
/// </summary>
internal sealed class Resident(Protocol protocol, Random random, string? silo = null) : IResident, IDirectResident
{
    private Actor? actor;

    Resident IDirectResident.Direct => this;

    // A call to a removed grain silently makes an empty one, which must never pass for the node.
    private Actor Actor => actor ?? throw new InvalidOperationException("the actor's state is gone");

    public Task<ActorState> Install(NodeId id, Identity? identity, ActorState? state)
    {
        var created = identity is null ? protocol.CreateCoordinator(id, state) : protocol.CreateNode(identity, (NodeState?)state);
        lock (this)
        {
            return Task.FromResult((actor = created).State);
        }
    }

    public Task<Handled> Handle(List<Envelope> envelopes, NodeId supervisor)
    {
        List<Envelope> sent = [];
        var mailroom = new Mailroom(random, supervisor, sent);
        lock (this)
        {
            var before = Actor.State;
            envelopes.ForEach(envelope => Deliver(mailroom, envelope));
            var after = Actor.State;
            return Task.FromResult(new Handled(sent, mailroom.Traffic, ReferenceEquals(before, after) ? null : after, Actor.IsRetired));
        }
    }

    public Task<Sighting> Read()
    {
        lock (this)
        {
            return Task.FromResult(new Sighting(Actor.State, silo));
        }
    }

    /// <returns>The actor as the message has left it.</returns>
    internal (ActorState State, bool IsRetired) Deliver(Mailroom mailroom, in Envelope envelope)
    {
        lock (this)
        {
            actor = Actor.IsRetired ? protocol.CreateCoordinator(envelope.To, null) : Actor;
            try
            {
                mailroom.Deliver(actor, envelope);
                return (actor.State, actor.IsRetired);
            }
            catch (Exception error) when (error is not (OverlayException or InvariantViolation))
            {
                throw new InvariantViolation($"{envelope.To} handles its {envelope.Message.GetType().Name} ({error})");
            }
        }
    }

    public Task Evict()
    {
        actor = null;
        return Task.CompletedTask;
    }
}
