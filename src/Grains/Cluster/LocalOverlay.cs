using System.Collections.Concurrent;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

/// <summary>One overlay as a silo knows it: its protocol, and the way to each of its grains. It is thread-safe.</summary>
internal sealed class LocalOverlay(LocalSilo silo, OverlayInfo info)
{
    private readonly Lazy<Protocol> protocol = new(info.Blueprint.CreateProtocol);
    private readonly ConcurrentDictionary<HostId, IHostGrain> hosts = new();

    public OverlayInfo Info { get; set; } = info;

    public Protocol Protocol => protocol.Value;

    public HostingOptions Hosting => new()
    {
        Keepers = Math.Max(Info.Copies, new HostingOptions().Keepers),
        Patience = silo.Store.Deadline > 3 * new HostingOptions().Patience ? silo.Store.Deadline / 3 : new HostingOptions().Patience,
        ReceiptLife = StoreLimits.ReceiptLife(2 * silo.Store.Deadline > StoreLimits.LongestDeadline
            ? 2 * silo.Store.Deadline
            : StoreLimits.LongestDeadline),
        File = silo.Disk is { } disk ? new RegistryFile(disk, Info.Id.Incarnation) : null,
    };

    public PeerSubscriptions Subscriptions => LazyInitializer.EnsureInitialized(ref field, () => new PeerSubscriptions(this));

    public IHostGrain Host => field ??= Here<IHostGrain>();

    public StoreClient Keys => LazyInitializer.EnsureInitialized(ref field, () => silo.Store.Open(Info.ToSpace(Protocol)));

    /// <summary>This silo's sequencer grain, which refuses requests unless the membership puts it in charge.</summary>
    public ISequencerGrain Sequencer => field ??= Here<ISequencerGrain>();

    private PinnedReferences<INodeGrain> Nodes => field ??= new(silo.Grains, silo.Address, Info.Id);

    private PinnedReferences<IVertexGrain> Vertices => field ??= new(silo.Grains, silo.Address, Info.Id);

    public TGrain Here<TGrain>(string which = "")
        where TGrain : IGrainWithStringKey => silo.Grains.Pinned<TGrain>(silo.Address, Info.Id, which);

    public INodeGrain Node(NodeId id) => Nodes[$"{id.Serial}"];

    public IVertexGrain Vertex(Vertex vertex) => Vertices[$"{vertex.P}.{vertex.Index}"];

    public IHostGrain HostOn(HostId host) =>
        hosts.TryGetValue(host, out var known) ? known : hosts[host] = silo.Grains.Pinned<IHostGrain>(AddressOf(host), Info.Id);

    /// <summary>Those of these nodes that are still there, from their own silos, in order of name.</summary>
    public async Task<Member[]> Members(IEnumerable<NodeId> nodes)
    {
        var shares = await Task.WhenAll(nodes.GroupBy(id => id.Host).Select(share => HostOn(share.Key).Members([.. share])));
        return [.. shares.SelectMany(share => share).OrderBy(member => member.Name, StringComparer.Ordinal)];
    }

    /// <summary>Lets go of the references to silos that have left.</summary>
    public void Forget(Membership membership)
    {
        foreach (var host in hosts.Keys.Where(host => membership.Find(host) is null))
        {
            hosts.TryRemove(host, out _);
        }
    }

    /// <summary>Discards everything of this overlay on this silo.</summary>
    public Task Close() => Task.WhenAll(Sequencer.Follow(), Host.Close());

    private SiloAddress AddressOf(HostId host) =>
        silo.Membership.Find(host)?.Address ?? throw new OverlayException(Refusal.Unavailable, "a silo has left the cluster");
}
