using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols;

/// <summary>A member of an overlay. A kind supplies its repairs and its router; what only needs links is the same for all.</summary>
public abstract class Node(Identity identity) : Actor(identity.Id)
{
    /// <summary>This life's address, with the name and the profile that the node joined with.</summary>
    public Identity Identity { get; } = identity;

    /// <summary>The id that the node's user gave it.</summary>
    public string Name => Identity.Name;

    public abstract override NodeState State { get; }

    internal BroadcastMemory? Broadcasts { get; set; }

    /// <summary>
    /// Whether it calls <see cref="IContext.WillChange"/> before each change of its links. A transport that counts those by that, and
    /// not by <see cref="State"/>, lets it change its state in place.
    /// </summary>
    internal virtual bool ChangesInPlace => false;

    /// <summary>What most messages read, so that a transport can have it fetched early.</summary>
    internal virtual object LinkTable => State;

    public sealed override void Receive(NodeId from, Message message, IContext context)
    {
        if (message is Query query)
        {
            query.Visit(this, from, context);
        }
        else if (message is Crashed crashed)
        {
            Heal(crashed, context);
        }
        else
        {
            Handle(from, message, context);
        }
    }

    /// <summary>
    /// Picks a lookup's next hop, or null where there is none. Lookups run beside steps, so this changes nothing
    /// and copes with half a repair; the caller tries again.
    /// </summary>
    /// <param name="progress">What the last hop passed on; null at the first node.</param>
    public virtual Hop? Route(Position target, RouteProgress? progress, Random random) => null;

    /// <summary>The state, for a short look.</summary>
    internal virtual NodeState CopyState() => State;

    /// <summary>The same as <see cref="NodeState.LinksChangedSince"/>, with no copy of the state.</summary>
    internal virtual int? LinksChangedSince(NodeState? before) => null;

    /// <summary>Ends a lookup here, or sends it on.</summary>
    internal virtual void Carry(Lookup lookup, NodeId from, IContext context)
    {
        var trail = lookup.Trail?.Then(Name) ?? new Trail(0, [Name]);
        if (trail.Hops > Lookup.MaxHops || Route(lookup.Target, lookup.Progress, context.Random) is not { } hop)
        {
            return;
        }

        if (hop.Next == Id)
        {
            context.Report(new Arrived(Identity, trail));
        }
        else
        {
            context.Send(hop.Next, new Lookup(lookup.Target, hop.Progress, trail));
        }
    }

    /// <summary>What to send to the supervisor, in a kind that has a better broadcast than flooding.</summary>
    internal virtual Message? TakeOver(Query broadcast) => null;

    /// <summary>
    /// Handles the messages of <see cref="Join"/>, <see cref="Leave"/> and <see cref="Departed"/> steps, and the kind's own.
    /// </summary>
    protected abstract void Handle(NodeId from, Message message, IContext context);

    /// <summary>
    /// Repairs this node's share of a batch of crashes, or reports <see cref="CensusNeeded"/>. Unless it is overridden, it hands the
    /// crash of one node to <see cref="Handle"/> as <see cref="Departed"/>, and calls for a census after any other.
    /// </summary>
    protected virtual void Heal(Crashed crashed, IContext context)
    {
        if (crashed.AsDeparture() is { } departed)
        {
            Handle(NodeId.None, departed, context);
        }
        else
        {
            context.Report(new CensusNeeded("more nodes crashed at once than this kind repairs"));
        }
    }
}

/// <summary>A message that travels over any kind's links and leaves the topology alone.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Query")]
public abstract record Query : Message
{
    /// <summary>
    /// Whether it, or a query that it leads to, may change a node's <see cref="Node.State"/>. A cluster runs such a query between two
    /// repairs, and records the states before it answers. Any other runs beside the steps, and must leave every state as it is.
    /// </summary>
    public virtual bool ChangesState => false;

    /// <summary>Does the query's work at one node, which may be in the middle of a repair. It may send further queries.</summary>
    public abstract void Visit(Node node, NodeId from, IContext context);
}

/// <summary>What a node holds, as checks, measures and the census see it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.NodeState")]
public abstract record NodeState : ActorState
{
    /// <summary>Each linked node once, whichever way the link points, and never this node.</summary>
    public abstract IReadOnlyList<NodeId> Neighbors();

    /// <summary>How many links differ from an earlier state's, or null to have them counted from <see cref="Neighbors"/>.</summary>
    internal virtual int? LinksChangedSince(NodeState? before) => null;

    /// <summary>The keys that this node serves. Between steps the nodes' ranges cover the key space exactly once.</summary>
    public virtual IEnumerable<KeyRange> Ranges() => [];

    /// <summary>The node's <c>position</c> in a snapshot.</summary>
    public virtual JsonObject? DescribePosition() => null;
}
