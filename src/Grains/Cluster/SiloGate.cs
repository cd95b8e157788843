using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>Takes clients' calls, and passes each to this silo's grain for that overlay.</summary>
[Reentrant]
internal sealed class SiloGate(
    Silo host, ILoggerFactory logs, LocalSilo silo, CatalogSharing sharing, SiloDrain siloDrain, LinkMonitor links)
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
        CheckProtocol("this client");
        silo.CheckServing();
        var membership = silo.Membership;
        var silos = await Task.WhenAll(membership.Silos.Select(member => CardOf(member, fresh)));
        cards = silos.Where(card => card.Pid is not null).ToDictionary(card => card.Id);
        return new ClusterMap(
            membership.Version, [.. silos.OrderBy(card => card.Name.Length).ThenBy(card => card.Name, StringComparer.Ordinal)])
        {
            StoreDeadline = silo.Stores.Deadline,
        };
    }

    public Task Shutdown(bool drain)
    {
        siloDrain.Leave(drain ? SiloDrain.Longest : TimeSpan.Zero);
        return Task.CompletedTask;
    }

    public Task<OverlayInfo[]> Exchange(OverlayInfo[] entries)
    {
        CheckProtocol("this silo");
        return sharing.Answer(entries);
    }

    public Task<OverlayInfo[]> List()
    {
        silo.CheckServing();
        return Task.FromResult(
            silo.Catalog.Overlays.Select(overlay => overlay.Info).OrderBy(info => info.Name, StringComparer.Ordinal).ToArray());
    }

    public Task<OverlayInfo> Create(OverlayInfo overlay) => held.Join(async () =>
    {
        CheckSequencer(overlay.Name);
        var blueprint = Kinds.Find(overlay.Blueprint.Kind).With(overlay.Blueprint.Settings);
        await sharing.Share(everyone: true);
        return (await Founded(silo.Catalog.Add(overlay with { Blueprint = blueprint }))).Info;
    });

    public Task Drop(OverlayId overlay)
    {
        CheckSequencer(overlay.Name);
        return silo.Catalog.Find(overlay.Incarnation) is { } local ? sharing.Advance(local.Info, OverlayStage.Dropped) : sharing.Share();
    }

    public Task<OverlayStatus> Apply(OverlayId overlay, Change[] changes, long request, bool isRetry) =>
        held.Join(async () => await (await Founded(Open(overlay))).Sequencer.Apply(changes, request, isRetry));

    public Task<bool> Relieve(OverlayId overlay, HostInfo leaver) => held.Join(() => Open(overlay).Sequencer.Relieve(leaver));

    public Task<OverlayStatus> StatusOf(OverlayId overlay) => Open(overlay).Sequencer.Status();

    public async Task<OverlayStatus> GoOnWithout(OverlayId overlay, string[] silos)
    {
        await Open(overlay).Sequencer.GoOnWithout(silos);
        return await StatusOf(overlay);
    }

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

    public Task<NodeId?[]> Find(OverlayId overlay, string[] nodes) => held.Join(() => Open(overlay).Sequencer.Find(nodes));

    public Task<Tally> Ask(OverlayId overlay, NodeId from, Query query) =>
        held.Join(() => silo.Metrics.Asked(overlay.Name, Open(overlay).Host.Ask(from, query)));

    public ValueTask<Answer> Serve(long overlay, NodeId owner, Operation operation) => silo.Serving(overlay).Host.Serve(owner, operation);

    private LocalOverlay Open(OverlayId overlay) => silo.Serving(overlay.Incarnation);

    // A client begins with a map and a silo with an exchange, so one that is refused there gets no further.
    private void CheckProtocol(string caller)
    {
        if (!ProtocolVersion.OfCaller.WorksWith(ProtocolVersion.Current))
        {
            throw ProtocolVersion.OfCaller.Mismatch(caller, silo.Name);
        }
    }

    private void CheckSequencer(string overlay)
    {
        silo.CheckServing();
        if (!silo.Membership.IsSequencer(silo.Id, overlay))
        {
            throw new OverlayException(Refusal.Unavailable, $"{silo.Name} does not run the steps of '{overlay}'");
        }
    }

    /// <summary>No node may join until every silo knows that, from now on, a range without a copy has been lost.</summary>
    private async ValueTask<LocalOverlay> Founded(LocalOverlay overlay)
    {
        if (!overlay.IsKnownEverywhere)
        {
            await sharing.Share();
            await Task.WhenAll(overlay.Sequencer.Ready(), overlay.FoundKeys());
            await sharing.Advance(overlay.Info, OverlayStage.Live);
            overlay.IsKnownEverywhere = true;
        }

        return overlay;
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
