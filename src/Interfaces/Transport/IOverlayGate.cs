using Orleans.Services;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// The way to a silo's overlays, and a grain service for the same reason as <see cref="ISiloGate"/>. Only a silo that
/// hosts nodes has one. The calls with a time-out of their own may take any time, and must be made as a
/// <see cref="GateCall"/>.
/// </summary>
[Alias("overlay.IOverlayGate")]
internal interface IOverlayGate : IGrainService
{
    // The calls from here to Find are for the silo that runs the overlay's steps.
    [Alias("Create"), ResponseTimeout(GateCall.Timeout)]
    Task<OverlayInfo> Create(OverlayInfo overlay);

    [Alias("Drop")]
    Task Drop(OverlayId overlay);

    /// <param name="request">The same in every try, so that the changes are applied once.</param>
    /// <param name="isRetry">Whether an earlier try may have applied some of the changes.</param>
    [Alias("Apply"), ResponseTimeout(GateCall.Timeout)]
    Task<OverlayStatus> Apply(OverlayId overlay, [Immutable] Change[] changes, long request, bool isRetry);

    /// <summary>Moves a draining silo's nodes away, and says whether it has none left.</summary>
    [Alias("Relieve"), ResponseTimeout(GateCall.Timeout)]
    Task<bool> Relieve(OverlayId overlay, HostInfo leaver);

    [Alias("StatusOf")]
    Task<OverlayStatus> StatusOf(OverlayId overlay);

    [Alias("View"), ResponseTimeout(GateCall.Timeout)]
    Task<ViewPart> View(OverlayId overlay, bool thorough);

    [Alias("ViewPage")]
    Task<ViewPart> ViewPage(OverlayId overlay, long ticket, int page);

    [Alias("Neighbors"), ResponseTimeout(GateCall.Timeout)]
    Task<Member[]> Neighbors(OverlayId overlay, string node);

    /// <returns>False if there is no such node, or its lease has lapsed.</returns>
    [Alias("Renew"), ResponseTimeout(GateCall.Timeout)]
    Task<bool> Renew(OverlayId overlay, string node, Ticket? ticket);

    /// <returns>The number of a step at which the amendment stands.</returns>
    [Alias("Amend"), ResponseTimeout(GateCall.Timeout)]
    Task<long> Amend(OverlayId overlay, NodeAmendment amendment);

    [Alias("Identify"), ResponseTimeout(GateCall.Timeout)]
    Task<Identity?> Identify(OverlayId overlay, string node);

    [Alias("ListNodes"), ResponseTimeout(GateCall.Timeout)]
    Task<NodePage> ListNodes(OverlayId overlay, string after, int limit);

    [Alias("Broadcast"), ResponseTimeout(GateCall.Timeout)]
    Task<int> Broadcast(OverlayId overlay, Broadcast broadcast);

    /// <summary>For each name, where the node is, or null where there is no such node.</summary>
    [Alias("Find"), ResponseTimeout(GateCall.Timeout)]
    Task<Whereabouts?[]> Find(OverlayId overlay, string[] nodes);

    /// <summary>Runs a query from a node, on whichever silo that is.</summary>
    [Alias("Ask"), ResponseTimeout(GateCall.Timeout)]
    Task<Tally> Ask(OverlayId overlay, NodeId from, Query query);

    /// <summary>The neighbours of one of this silo's nodes, as soon as they differ from those known, or after a while.</summary>
    [Alias("WatchNeighbors")]
    Task<Neighborhood> WatchNeighbors(OverlayId overlay, NodeId node, Ticket? ticket, [Immutable] PeerInfo[]? known);

    /// <summary>
    /// The broadcasts that one of this silo's nodes has heard since a cursor, as soon as there are any, or after a while.
    /// </summary>
    [Alias("Collect")]
    Task<Mail> Collect(OverlayId overlay, NodeId node, Ticket? ticket, MailCursor? cursor);

    /// <summary>Has an operation served by the grain at which its lookup ended.</summary>
    [Alias("Serve")]
    ValueTask<Answer> Serve(long overlay, NodeId owner, Operation operation);
}

internal static class OverlayGates
{
    private static readonly GrainType Type = SystemTargetGrainId.CreateGrainType("overlay-nodes");

    public static GrainId IdOn(SiloAddress silo) => SystemTargetGrainId.Create(Type, silo).GrainId;

    /// <param name="silo">A silo's own address, or its gateway's.</param>
    public static IOverlayGate OverlayGateOn(this IGrainFactory grains, SiloAddress silo) =>
        grains.GetGrain<IOverlayGate>(IdOn(silo));
}
