namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Where a host keeps its actors: in grains on a silo, or in plain objects.</summary>
internal interface IResidence
{
    IResident Open(NodeId id);

    /// <summary>Says on which host each slot's actors are from now on.</summary>
    void Place(SlotTable slots)
    {
    }

    /// <summary>Brings whatever follows the nodes, such as their vertices' grains and their watchers, up to date with a commit.</summary>
    Task Committed(IReadOnlyList<NodeChange> changes);

    /// <summary>A copy of what these nodes' listeners may still collect.</summary>
    Mailbag[] PackMail(IEnumerable<NodeId> leavers) => [];

    void UnpackMail(IEnumerable<NodeId> arrivals, Mailbag[] mail)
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

    /// <summary>Hands a vertex the queries that cross it.</summary>
    /// <returns>Null where vertices have no residents, and their nodes answer for them.</returns>
    Task<Handled>? Cross(Dex.Vertex vertex, List<Envelope> queries) => null;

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

    Task<Handled> Handle([Immutable] List<Envelope> envelopes);

    Task<Sighting> Read();

    Task Evict();
}

/// <param name="Changed">The actor's new state; null if it is as it was.</param>
[GenerateSerializer, Immutable, Alias("overlay.Handled")]
internal sealed record Handled(List<Envelope> Sent, Traffic Traffic, ActorState? Changed, bool Retired);

[GenerateSerializer, Immutable, Alias("overlay.Sighting")]
internal sealed record Sighting(ActorState State, string? Silo);

/// <summary>Holds one actor and hands it its messages, one call at a time. A node's grain is a shell round one of these.</summary>
internal sealed class Resident(Protocol protocol, Random random, string? silo = null) : IResident
{
    private Actor? actor;

    private Actor Actor => actor ?? throw new InvalidOperationException("the actor's state is gone");

    public Task<ActorState> Install(NodeId id, Identity? identity, ActorState? state)
    {
        actor = identity is null ? protocol.CreateCoordinator(id, state) : protocol.CreateNode(identity, (NodeState?)state);
        return Task.FromResult(actor.State);
    }

    public Task<Handled> Handle(List<Envelope> envelopes)
    {
        List<Envelope> sent = [];
        var mailroom = new Mailroom(random, NodeId.Supervisor, sent);
        var before = Actor.State;
        foreach (var envelope in envelopes)
        {
            Deliver(mailroom, envelope);
        }

        var after = Actor.State;
        return Task.FromResult(new Handled(sent, mailroom.Traffic, ReferenceEquals(before, after) ? null : after, Actor.IsRetired));
    }

    public Task<Sighting> Read() => Task.FromResult(new Sighting(Actor.State, silo));

    public Task Evict()
    {
        actor = null;
        return Task.CompletedTask;
    }

    private void Deliver(Mailroom mailroom, in Envelope envelope)
    {
        actor = Actor.IsRetired ? protocol.CreateCoordinator(envelope.To, null) : Actor;
        try
        {
            mailroom.Deliver(actor, envelope);
        }
        catch (Exception error) when (error is not (OverlayException or InvariantViolation))
        {
            throw new InvariantViolation($"{envelope.To} handles its {envelope.Message.GetType().Name} ({error})");
        }
    }
}
