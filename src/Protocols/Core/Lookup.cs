namespace OrleansOverlay.Protocols;

/// <summary>
/// Finds the node that serves a position, hop by hop along the overlay's links. A lookup that gets stuck reports nothing.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.Lookup")]
internal sealed record Lookup(Position Target, RouteProgress? Progress = null, Trail? Trail = null) : Query
{
    /// <summary>Room for a kind that can only walk round its ring.</summary>
    public const int MaxHops = 1 << 20;

    public override void Visit(Node node, NodeId from, IContext context) => node.Carry(this, from, context);
}

/// <summary>The nodes that a lookup passed, first to last. Past <see cref="MaxNames"/> hops it only counts.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Trail")]
public sealed record Trail(int Hops, string[] Names)
{
    /// <summary>The most hops whose nodes are named.</summary>
    public const int MaxNames = 1024;

    internal Trail Then(string name) => new(Hops + 1, Hops < MaxNames ? [.. Names, name] : Names);
}

/// <summary>A router's choice. A node that names itself as <paramref name="Next"/> ends the lookup.</summary>
public readonly record struct Hop(NodeId Next, RouteProgress? Progress = null);

/// <summary>What a router carries from one hop to the next.</summary>
[GenerateSerializer, Immutable, Alias("overlay.RouteProgress")]
public abstract record RouteProgress;

/// <summary>What a lookup reports: the node that serves its target, and the way there.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Arrived")]
public sealed record Arrived(Identity Owner, Trail Trail) : Outcome;
