using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols;

/// <summary>One kind of overlay with its settings fixed: how to make its actors, and what a healthy overlay looks like.</summary>
public abstract class Protocol
{
    /// <summary>False for the baselines, which carry no store and route no lookups.</summary>
    public virtual bool HasKeySpace => true;

    /// <summary>Where a key lives.</summary>
    public virtual Position Locate(string key) => Position.Hashed(key);

    internal Store.SpaceKind SpaceKind =>
        !HasKeySpace ? Store.SpaceKind.Keyless
        : Locate("key") == Position.Ordered("key") ? Store.SpaceKind.Ordered
        : Store.SpaceKind.Hashed;

    /// <summary>How many nodes may join, leave or crash in one step. Larger batches are cut into several steps.</summary>
    public virtual int BatchLimit(ChangeKind change, int nodes) => 1;

    /// <summary>Whether a coordinator runs at <see cref="IContext.Supervisor"/>. A new one starts there when its host has died.</summary>
    public virtual bool IsSupervised => false;

    /// <summary>The most nodes for which the kind's promises hold. A batch that would pass it is refused.</summary>
    internal virtual int MaxNodes => int.MaxValue;

    /// <summary>False for a kind that has no way to leave, so that its nodes learn of a leave as of a crash.</summary>
    internal virtual bool HandsOver => true;

    /// <summary>Has a node that has changed hosts gather what it keeps beside its state. Null if it keeps nothing.</summary>
    internal virtual Query? AfterMove => null;

    /// <summary>Whether only chance keeps the graph connected, so that a split breaks no promise.</summary>
    internal virtual bool MaySplit => false;

    /// <summary>Null unless the kind's nodes have periodic work. Each tick is counted as a step.</summary>
    internal virtual TickPeriod? Ticks => null;

    /// <summary>Makes a node's actor. It sends nothing until it gets a message.</summary>
    /// <param name="restored">The state that a census chose, or null for a node that is about to join.</param>
    public abstract Node CreateNode(Identity identity, NodeState? restored);

    /// <summary>Called by a census, or by the first message to a coordinator's address.</summary>
    /// <exception cref="InvalidOperationException">The kind has no coordinator.</exception>
    public virtual Actor CreateCoordinator(NodeId id, ActorState? restored) =>
        throw new InvalidOperationException($"{GetType().Name} has no coordinator");

    /// <summary>
    /// Gives out what is missing and restores the links, from any state: half a step, half a census, nodes that never
    /// finished joining, two that claim one place. Nodes keep their places where they can. The addresses inside the
    /// survivors' states mean nothing here, because a census may also move nodes.
    /// </summary>
    /// <param name="survivors">At least one.</param>
    public abstract CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random);

    /// <summary>
    /// The kind's own invariants, from its definition, for one node or more. A check adds those that all kinds share.
    /// </summary>
    public abstract IEnumerable<string> Check(OverlayView view);

    /// <summary>The multigraph whose random walk defines the gap: one entry for each edge end at each node, loops included.</summary>
    public virtual IEnumerable<(NodeId From, NodeId To)> EdgeEnds(OverlayView view) =>
        view.Nodes.SelectMany(node => node.State.Neighbors().Select(neighbor => (node.Id, neighbor)));

    /// <summary>A node's new profile, with whatever the kind has noted about the node's place in the old one.</summary>
    internal virtual Profile KeepPlace(Profile? old, Profile amended) => amended;

    /// <summary>Adds the kind's own part to a snapshot.</summary>
    public virtual void Describe(OverlayView view, JsonObject snapshot)
    {
    }
}

/// <summary>The states with which a census makes every actor again.</summary>
/// <param name="Nodes">A state for each survivor, in the survivors' order.</param>
public sealed record CensusPlan(IReadOnlyList<NodeState> Nodes, CoordinatorView? Coordinator = null);
