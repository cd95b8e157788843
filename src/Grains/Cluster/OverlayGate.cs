using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>Takes clients' calls, and passes each to this silo's grain for that overlay.</summary>
[Reentrant]
internal sealed class OverlayGate(Silo host, ILoggerFactory logs, OverlaySilo silo)
    : GrainService(OverlayGates.IdOn(silo.Address), host, logs), IOverlayGate
{
    private readonly HeldCalls held = new(GateCall.Hold);

    public Task<OverlayInfo> Create(OverlayInfo overlay) => held.Join(async () =>
    {
        silo.CheckServing();
        var space = overlay.NewSpace();
        await silo.Store.Amend(new CreateSpace(space), default);
        return OverlayInfo.Of(space);
    });

    public Task Drop(OverlayId overlay)
    {
        silo.CheckServing();
        return DroppedRecords.Drop(silo.Store, overlay.Incarnation);
    }

    public Task<OverlayStatus> Apply(OverlayId overlay, Change[] changes, long request, bool isRetry) =>
        held.Join(() => Open(overlay).Sequencer.Apply(changes, request, isRetry));

    public Task<bool> Relieve(OverlayId overlay, HostInfo leaver) => held.Join(() => Open(overlay).Sequencer.Relieve(leaver));

    public Task<OverlayStatus> StatusOf(OverlayId overlay) =>
        silo.Store.Standstill is { } standstill ? Task.FromResult(Waiting(Open(overlay), standstill)) : Open(overlay).Sequencer.Status();

    public Task<ViewPart> View(OverlayId overlay, bool thorough) => held.Join(() => Open(overlay).Sequencer.View(thorough));

    public Task<ViewPart> ViewPage(OverlayId overlay, long ticket, int page) => Open(overlay).Sequencer.ViewPage(ticket, page);

    public Task<Member[]> Neighbors(OverlayId overlay, string node) => held.Join(() => Open(overlay).Sequencer.Neighbors(node));

    public Task<bool> Renew(OverlayId overlay, string node, Ticket? ticket) => held.Join(() => Open(overlay).Sequencer.Renew(node, ticket));

    public Task<long> Amend(OverlayId overlay, NodeAmendment amendment) => held.Join(() => Open(overlay).Sequencer.Amend(amendment));

    public Task<Identity?> Identify(OverlayId overlay, string node) => held.Join(() => Open(overlay).Sequencer.Identify(node));

    public Task<NodePage> ListNodes(OverlayId overlay, string after, int limit) =>
        held.Join(() => Open(overlay).Sequencer.ListNodes(after, limit));

    public Task<int> Broadcast(OverlayId overlay, Broadcast broadcast) => held.Join(() => Open(overlay).Sequencer.Broadcast(broadcast));

    public Task<Neighborhood> WatchNeighbors(OverlayId overlay, NodeId node, Ticket? ticket, PeerInfo[]? known) =>
        Open(overlay).Subscriptions.Watch(node, ticket, known);

    public Task<Mail> Collect(OverlayId overlay, NodeId node, Ticket? ticket, MailCursor? cursor) =>
        Open(overlay).Subscriptions.Collect(node, ticket, cursor);

    public Task<Whereabouts?[]> Find(OverlayId overlay, string[] nodes) => held.Join(() => Open(overlay).Sequencer.Find(nodes));

    public Task<Tally> Ask(OverlayId overlay, NodeId from, Query query) =>
        held.Join(() => silo.OverlayMetrics.Asked(overlay.Name, Open(overlay).Ask(from, query)));

    public ValueTask<Answer> Serve(long overlay, NodeId owner, Operation operation) =>
        silo.Serving(overlay).HostOf(owner).Serve(owner, operation);

    /// <summary>No silo runs an overlay's steps while the store stands still.</summary>
    private OverlayStatus Waiting(LocalOverlay overlay, Standstill standstill) =>
        OverlayStatus.WithoutNodes(overlay.Info, silo.Membership.Silos) with
        {
            Repairing = true,
            IsUncounted = true,
            Sequencer = silo.Name,
            NodesWaitFor = Array.ConvertAll(standstill.Awaited, awaited => awaited.Name),
        };

    private LocalOverlay Open(OverlayId overlay) => silo.Serving(overlay.Incarnation);
}
