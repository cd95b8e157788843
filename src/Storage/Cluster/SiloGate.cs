using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace OrleansOverlay.Grains;

/// <summary>Tells clients and other silos how this silo and its cluster are.</summary>
[Reentrant]
internal sealed class SiloGate(
    Silo host, ILoggerFactory logs, LocalSilo silo, SiloDrain siloDrain, LinkMonitor links, DownSilos down)
    : GrainService(Gates.IdOn(silo.Address), host, logs), ISiloGate
{
    private static readonly TimeSpan LongestCard = TimeSpan.FromSeconds(2);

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
            NodeHosts = membership.NodeHosts,
        };
    }

    public Task Shutdown(bool drain)
    {
        siloDrain.Leave(drain ? SiloDrain.Longest : TimeSpan.Zero);
        return Task.CompletedTask;
    }

    public Task<SpaceInfo[]> Spaces()
    {
        silo.CheckServing();
        return Task.FromResult(silo.Store.Listed);
    }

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
