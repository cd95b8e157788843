using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Routing;

/// <summary>A node that may keep lists of its neighbours' links.</summary>
internal interface ILooksAhead
{
    INeighborLists Lists { get; }
}

internal interface INeighborLists
{
    /// <summary>Sends each neighbour two hashes, from which it can tell whether either's list of the other is stale.</summary>
    void KeepAlive(IContext context);

    /// <summary>Loses every list without noticing: a fault for a keep-alive to find.</summary>
    void Forget();
}

internal static class LinkHash
{
    public static ulong Of(NodeId peer, params ReadOnlySpan<ulong> place) =>
        XxHash3.HashToUInt64(MemoryMarshal.AsBytes(place), ((long)peer.Slot << 32) | (uint)peer.Serial);
}

[GenerateSerializer, Immutable, Alias("overlay.routing.AnnounceLinks")]
internal sealed record AnnounceLinks : Message;

/// <param name="IsAnswer">Whether the recipient's copy had turned out to be stale or missing.</param>
[GenerateSerializer, Immutable, Alias("overlay.routing.LinkList`1")]
internal sealed record LinkList<TPeer>(TPeer[] Links, bool IsAnswer) : Message;

/// <summary>A change to the sender's list, with the hash of the list before it and after it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.routing.LinkDelta`1")]
internal sealed record LinkDelta<TPeer>(ulong Before, TPeer[] Removed, TPeer[] Added, ulong After) : Message;

/// <param name="Own">Of the sender's list.</param>
/// <param name="Held">Of its copy of the recipient's; null if it has none.</param>
[GenerateSerializer, Immutable, Alias("overlay.routing.ListHashes")]
internal sealed record ListHashes(ulong Own, ulong? Held) : Message;

[GenerateSerializer, Immutable, Alias("overlay.routing.AskLinks")]
internal sealed record AskLinks : Message;

/// <summary>Has one node send its keep-alives. Each list that they show to be stale is mended, and reported.</summary>
[GenerateSerializer, Immutable, Alias("overlay.routing.SendKeepAlives")]
internal sealed record SendKeepAlives : Query
{
    public override void Visit(Node node, NodeId from, IContext context) => (node as ILooksAhead)?.Lists.KeepAlive(context);
}

[GenerateSerializer, Immutable, Alias("overlay.routing.ForgetLists")]
internal sealed record ForgetLists : Query
{
    public override void Visit(Node node, NodeId from, IContext context) => (node as ILooksAhead)?.Lists.Forget();
}

[GenerateSerializer, Immutable, Alias("overlay.routing.ListMended")]
internal sealed record ListMended : Outcome;
