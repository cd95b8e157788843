namespace OrleansOverlay.Protocols;

/// <summary>
/// The failure detector's word that a batch of nodes has crashed at one instant. It goes to each survivor that has lost a neighbour,
/// and to the supervisor in a kind that has one. The victims are gone before the first message, and what is sent to them is dropped.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.Crashed")]
public sealed record Crashed : Message
{
    internal const int MaxContacts = 32;

    internal Crashed(Victims victims, int count, int survivors, NodeId[] contacts) =>
        (Victims, Count, Survivors, Contacts) = (victims, count, survivors, contacts);

    /// <summary>How many nodes crashed.</summary>
    [Id(0)]
    public int Count { get; }

    /// <summary>How many are left; at least as many as crashed.</summary>
    [Id(1)]
    public int Survivors { get; }

    /// <summary>
    /// A few survivors picked at random, the same for all. Like a joiner's contact, they are the way back in for a node that is cut off.
    /// Unless a silo has died, the first has lost a neighbour, so that a single crash is repaired where it happened.
    /// </summary>
    [Id(2)]
    public NodeId[] Contacts { get; }

    [Id(3)]
    internal Victims Victims { get; }

    /// <summary>Whether a node is one of those that crashed.</summary>
    public bool Includes(NodeId node) => Victims.Contains(node);

    /// <summary>The crash of one node, with the first contact as its heir. Null for more, and for a silo's death.</summary>
    internal Departed? AsDeparture() => Count == 1 && Victims.Slots is null
        ? new Departed(Victims.Named.ToDictionary(victim => victim, _ => Contacts[0]))
        : null;

    /// <summary>Where survivors that do not know each other meet, given a number that they share. One victim has one such place.</summary>
    internal NodeId MeetingPoint(uint number) => Contacts[number % Math.Min(Count, Contacts.Length)];
}

/// <summary>Who has crashed. An address names its slot, so the nodes of a slot that has no survivor need no list.</summary>
/// <param name="Slots">Every node in these has crashed. Null if no host has died.</param>
/// <param name="Named">The nodes that crashed in other slots.</param>
[GenerateSerializer, Immutable, Alias("overlay.Victims")]
internal sealed record Victims(HashSet<int>? Slots, HashSet<NodeId> Named)
{
    /// <summary>A coordinator crashes with its node.</summary>
    public bool Contains(NodeId id) =>
        id != NodeId.None && (Slots?.Contains(id.Slot) == true || Named.Contains(id.IsCoordinator ? id.Coordinator : id));
}
