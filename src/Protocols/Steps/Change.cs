namespace OrleansOverlay.Protocols;

/// <summary>What can happen to a node, in the order in which a batch applies them.</summary>
public enum ChangeKind
{
    /// <summary>The node goes with no warning, and its state with it.</summary>
    Crash,
    /// <summary>The node hands its work over, and then goes.</summary>
    Leave,
    /// <summary>A new node enters through a member.</summary>
    Join,
}

/// <summary>One node's join, leave or crash.</summary>
/// <param name="Via">A joiner's contact; a random member if null.</param>
/// <param name="Host">Where a joiner runs; the host with the fewest nodes if null.</param>
[GenerateSerializer, Immutable, Alias("overlay.Change")]
public sealed record Change(ChangeKind Kind, string Node, string? Via = null, HostId? Host = null, Profile? Profile = null)
{
    /// <summary>For a departure, the ticket that the node must have. Null for any.</summary>
    [Id(0)]
    internal Ticket? IfTicket { get; init; }

    /// <summary>A join through a contact, or through a random member if none is given.</summary>
    public static Change Join(string node, string? via = null) => new(ChangeKind.Join, node, via);

    /// <summary>A departure in which the node hands its work over.</summary>
    public static Change Leave(string node) => new(ChangeKind.Leave, node);

    /// <summary>A departure in which the node's state is lost.</summary>
    public static Change Crash(string node) => new(ChangeKind.Crash, node);
}
