using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>Takes clients' calls, and passes each to this silo's grain for that overlay.</summary>
[Reentrant]
internal sealed class SiloGate(
    Silo host, ILoggerFactory logs, LocalSilo silo, SiloDrain siloDrain, LinkMonitor links, DownSilos down)
    : GrainService(Gates.IdOn(silo.Address), host, logs), ISiloGate
{
    private static readonly TimeSpan LongestCard = TimeSpan.FromSeconds(2);

    private readonly HeldCalls held = new(GateCall.Hold);
    private Dictionary<HostId, SiloCard> cards = [];

    public Task<SiloCard> Card() => Task.FromResult(silo.Card);

    public Task<LinkReport> Links(SiloAddress asker) => Task.FromResult(links.ReportTo(asker));

    public Task<LinkReport> LinksOf(SiloAddress other) => links.Ask(other);

    public async Task<ClusterMap> Map(bool fresh)
    {
        CheckProtocol();
        silo.CheckServing();
        var membership = silo.Membership;
        var silos = await Task.WhenAll(membership.Silos.Select(member => CardOf(member, fresh)));
        cards = silos.Where(card => card.Pid is not null).ToDictionary(card => card.Id);
        return new ClusterMap(
            membership.Version, [.. silos.OrderBy(card => card.Name.Length).ThenBy(card => card.Name, StringComparer.Ordinal)])
        {
            Awaited = silo.Store.Awaited,
            StoreDeadline = silo.Store.Deadline,
            Down = down.Names,
        };
    }

    public Task Shutdown(bool drain)
    {
        siloDrain.Leave(drain ? SiloDrain.Longest : TimeSpan.Zero);
        return Task.CompletedTask;
    }

    public Task<OverlayInfo[]> List()
    {
        silo.CheckServing();
        silo.Store.CheckHasTable();
        return Task.FromResult(
            silo.Catalog.Overlays.Select(overlay => overlay.Info).OrderBy(info => info.Name, StringComparer.Ordinal).ToArray());
    }

    public Task<OverlayInfo> Create(OverlayInfo overlay) => held.Join(async () =>
    {
        silo.CheckServing();
        var info = overlay with { Blueprint = Kinds.Find(overlay.Blueprint.Kind).With(overlay.Blueprint.Settings) };
        var space = info.ToSpace(info.Blueprint.CreateProtocol()) with { Description = info.Describe() };
        await silo.Store.Amend(new CreateSpace(space), default);
        return info;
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
        held.Join(() => silo.Metrics.Asked(overlay.Name, Open(overlay).Ask(from, query)));

    public ValueTask<Answer> Serve(long overlay, NodeId owner, Operation operation) =>
        silo.Serving(overlay).HostOf(owner).Serve(owner, operation);

    /// <summary>No silo runs an overlay's steps while the store stands still.</summary>
    private OverlayStatus Waiting(LocalOverlay overlay, Standstill standstill) => new(
        overlay.Info, Nodes: 0, Repairing: true, Rebuilding: false, default, silo.Name, [],
        Array.ConvertAll(silo.Membership.Silos, member => new SiloShare(member.Id, member.Name, 0)), LastStep: null)
    {
        NodesWaitFor = Array.ConvertAll(standstill.Awaited, awaited => awaited.Name),
    };

    private LocalOverlay Open(OverlayId overlay) => silo.Serving(overlay.Incarnation);

    // A client begins with a map, so one that is refused there gets no further.
    private void CheckProtocol()
    {
        if (!ProtocolVersion.OfCaller.WorksWith(ProtocolVersion.Current))
        {
            throw ProtocolVersion.OfCaller.Mismatch("this client", silo.Name);
        }
    }

    private async Task<SiloCard> CardOf(SiloCard member, bool fresh)
    {
        if (member.Id == silo.Id)
        {
            return silo.Card;
        }

        var known = cards.GetValueOrDefault(member.Id);
        try
        {
            return known is null || fresh ? await silo.Grains.GateOn(member.Address).Card().WaitAsync(LongestCard) : known;
        }
        catch (Exception error) when (error is OrleansException or TimeoutException)
        {
            return (known ?? member) with { State = SiloState.Silent };
        }
    }
}
