using OrleansOverlay.Protocols.Dex;
using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>What a silo runs for one overlay, with plain objects where it has grains.</summary>
internal sealed class SimulatedSilo : IResidence, IDisposable
{
    private readonly Protocol protocol;
    private readonly Random random;
    private readonly bool hasKeys;
    private IReadOnlyList<NodeChange> lastChanges = [];
    private long view;

    /// <param name="disk">Null for a silo that keeps everything in memory.</param>
    public SimulatedSilo(SimulatedCluster cluster, HostInfo info, SimulatedDisk? disk)
    {
        (protocol, random, Info, Process) = (cluster.Protocol, cluster.World.Fork(), info, new Process(cluster.World));
        (hasKeys, Disk, Budget) = (cluster.HasKeys, disk?.Mount(Process), new MemoryBudget(cluster.MemoryBudget));
        var overlays = cluster.Reach<IOverlayHost>(Process, silo => silo.Overlay);
        var options = new HostingOptions { File = disk is null ? null : new RegistryFile(disk, 1) };
        Overlay = new OverlayHost(() => Info, this, overlays, Process.Time, random) { Options = options };
        Driver = new OverlayDriver(protocol, Id, overlays, Process.Time, random)
        {
            Options = options,
            WasFounded = () => cluster.IsFounded,
        };

        // Chunks and portions are tiny, so that a few keys make a move of many messages.
        var settings = new StoreSettings(cluster.Copies, Budget, new MoveRate(cluster.MoveRate, Process.Time))
        {
            Disk = disk,
            Overlay = 1,
            ChunkBytes = 2000,
            PortionBytes = 8000,
            Planted = cluster.Planted,
        };
        Store = new KeyStore(protocol, () => Info, cluster.Reach<IStorePeer>(Process, silo => silo.Store), Process.Time, settings);
    }

    public HostInfo Info { get; set; }

    public HostId Id => Info.Id;

    public Process Process { get; }

    public SimulatedDisk? Disk { get; }

    public MemoryBudget Budget { get; }

    public OverlayHost Overlay { get; }

    public KeyStore Store { get; }

    public OverlayDriver Driver { get; }

    /// <summary>Its nodes, and those that its last commit took away, since a commit that no survivor has is undone.</summary>
    public IEnumerable<Identity> NodesAtRisk => Overlay.Everyone.Concat(lastChanges.Select(change => change.Identity));

    /// <summary>Takes in a view of the membership. The oldest member leads, and a silo that finds itself evicted ends.</summary>
    public void See(long version, HostId[] members)
    {
        if (version <= view)
        {
            return;
        }

        view = version;
        Store.See(version, hasKeys ? members : []);
        if (!members.Contains(Id))
        {
            Process.IsDead = true;
        }
        else if (members[0] == Id)
        {
            Driver.Lead(version, members);
        }
    }

    public void Dispose() => Store.Dispose();

    IResident IResidence.Open(NodeId id) => new Resident(protocol, random, Info.Name);

    Task IResidence.Settle(IReadOnlyList<NodeChange> changes) => Task.CompletedTask;

    void IResidence.Settled(IReadOnlyList<NodeChange> changes)
    {
        lastChanges = changes;
        Store.Follow(hasKeys ? changes : []);
    }

    void IResidence.Populated(bool hasNodes) => Store.Populated(hasNodes || !hasKeys);

    Task<VertexView[]> IResidence.ReadVertices(IReadOnlyList<Member> owners) => Task.FromResult(owners
        .SelectMany(owner => ((owner.State as IVertexOwner)?.Vertices ?? []).Select(vertex => new VertexView(vertex, owner.Id, Info.Name)))
        .ToArray());
}
