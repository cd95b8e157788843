using System.Collections.Concurrent;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

/// <summary>One overlay as a silo knows it: its protocol, and the way to each of its grains. It is thread-safe.</summary>
internal sealed class LocalOverlay(OverlaySilo silo, OverlayInfo info)
{
    private readonly Lazy<Protocol> protocol = new(info.Blueprint.CreateProtocol);
    private readonly ConcurrentDictionary<HostId, IHostGrain> hosts = new();

    public OverlayInfo Info { get; set; } = info;

    public Protocol Protocol => protocol.Value;

    /// <summary>Where this silo takes each slot's grains to be.</summary>
    public SlotTable Slots { get; set; } = SlotTable.None;

    public HostingOptions Hosting => new(silo.Codec)
    {
        Patience = silo.Store.Deadline > 3 * HostingOptions.DefaultPatience ? silo.Store.Deadline / 3 : HostingOptions.DefaultPatience,
        ReceiptLife = StoreLimits.ReceiptLife(2 * silo.Store.Deadline > StoreLimits.LongestDeadline
            ? 2 * silo.Store.Deadline
            : StoreLimits.LongestDeadline),
        IsDurable = silo.Disk is not null,
        Former = silo.Disk is { } disk ? new FormerRegistry(disk, Info.Id.Incarnation) : null,
    };

    public PeerSubscriptions Subscriptions => LazyInitializer.EnsureInitialized(ref field, () => new PeerSubscriptions(this));

    public IHostGrain Host => field ??= Here<IHostGrain>();

    public StoreClient Keys => LazyInitializer.EnsureInitialized(ref field, () => silo.Store.Open(Info.ToSpace(Protocol)));

    /// <summary>This silo's sequencer grain, which refuses requests unless the membership puts it in charge.</summary>
    public ISequencerGrain Sequencer => field ??= Here<ISequencerGrain>();

    private MappedReferences<INodeGrain> Nodes => field ??= new(silo.Grains, Info.Id);

    private MappedReferences<ICoordinatorGrain> Coordinators => field ??= new(silo.Grains, Info.Id);

    private MappedReferences<IVertexGrain> Vertices => field ??= new(silo.Grains, Info.Id);

    public TGrain Here<TGrain>()
        where TGrain : IGrainWithStringKey => silo.Grains.Pinned<TGrain>(silo.Address, Info.Id);

    public INodeGrain Node(NodeId id) => Nodes[Mapping.NameOf(id)];

    public ICoordinatorGrain Coordinator(NodeId id) => Coordinators[Mapping.NameOf(id)];

    public IVertexGrain Vertex(Vertex vertex) => Vertices[Mapping.NameOf(vertex)];

    /// <summary>The host of a node's slot; this silo's own for <see cref="NodeId.None"/>.</summary>
    public IHostGrain HostOf(NodeId node) => node == NodeId.None ? Host : HostOn(Slots[node]);

    public IHostGrain HostOn(HostId host) =>
        hosts.TryGetValue(host, out var known) ? known : hosts[host] = silo.Grains.Pinned<IHostGrain>(AddressOf(host), Info.Id);

    /// <summary>Only the sequencer can record a state, so a query that changes one goes there.</summary>
    public Task<Tally> Ask(NodeId from, Query query) => query.ChangesState
        ? silo.Grains.Pinned<ISequencerGrain>(silo.Membership.SequencerOf(Info.Name).Address, Info.Id).Write(from, query)
        : HostOf(from).Ask(from, query);

    /// <summary>Those of these nodes that are still there, from their own silos, in order of name.</summary>
    public async Task<Member[]> Members(IEnumerable<NodeId> nodes)
    {
        var slots = Slots;
        var shares = await Task.WhenAll(nodes.GroupBy(id => slots[id]).Select(share => HostOn(share.Key).Members([.. share])));
        return [.. shares.SelectMany(share => share).OrderBy(member => member.Name, StringComparer.Ordinal)];
    }

    /// <summary>Who those of these nodes are that are still there.</summary>
    public async Task<IEnumerable<Identity>> Identities(IEnumerable<NodeId> nodes)
    {
        var slots = Slots;
        var shares = await Task.WhenAll(nodes.GroupBy(id => slots[id]).Select(share => HostOn(share.Key).Identities([.. share])));
        return shares.SelectMany(share => share);
    }

    /// <summary>Lets go of the references to silos that have left.</summary>
    public void Forget(Membership membership)
    {
        foreach (var host in hosts.Keys.Where(host => membership.Find(host) is null))
        {
            hosts.TryRemove(host, out _);
        }
    }

    /// <summary>Discards everything of this overlay on this silo. The sequencer's silo also deletes its records.</summary>
    public async Task Close()
    {
        await Task.WhenAll(Sequencer.Follow(), Host.Close(), Hosting.Former?.Delete() ?? Task.CompletedTask);
        if (silo.Membership.IsSequencer(silo.Id, Info.Name) && silo.Store.Named(RecordLog.SpaceName) is { } records)
        {
            await DroppedRecords.Erase(silo.Store.Open(records), Info.Id.Incarnation);
        }
    }

    private SiloAddress AddressOf(HostId host) =>
        silo.Membership.Find(host)?.Address ?? throw new OverlayException(Refusal.Unavailable, "a silo has left the cluster");
}
