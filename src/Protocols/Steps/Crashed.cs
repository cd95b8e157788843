namespace OrleansOverlay.Protocols;

/// <summary>
/// The failure detector's word that a batch of nodes has crashed at one instant. It goes to each survivor that has lost a neighbour,
/// and to the supervisor in a kind that has one. The victims are gone before the first message, and what is sent to them is dropped.
/// </summary>
/// <param name="Count">How many nodes crashed.</param>
/// <param name="Survivors">How many are left; at least one.</param>
/// <param name="Contacts">
/// A few survivors picked at random, the same for all. Like a joiner's contact, they are the way back in for a node that is cut off.
/// The first has lost a neighbour, if any has, so that a single crash is repaired where it happened.
/// </param>
[GenerateSerializer, Immutable, Alias("overlay.Crashed")]
internal sealed record Crashed(Victims Victims, int Count, int Survivors, NodeId[] Contacts) : Message
{
    public const int MaxContacts = 32;

    /// <summary>Where survivors that do not know each other meet, given a number that they share. One victim has one such place.</summary>
    public NodeId MeetingPoint(uint number) => Contacts[number % Math.Min(Count, Contacts.Length)];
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
