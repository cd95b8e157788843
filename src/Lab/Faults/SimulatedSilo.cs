using OrleansOverlay.Protocols.Dex;
using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>What a silo runs for one overlay, with plain objects where it has grains.</summary>
internal sealed class SimulatedSilo : IResidence, IDisposable
{
    private readonly Protocol protocol;
    private readonly Random random;
    private long view;

    public SimulatedSilo(SimulatedCluster cluster, HostInfo info)
    {
        (protocol, random, Info, Process) = (cluster.Protocol, cluster.World.Fork(), info, new Process(cluster.World));
        var overlays = cluster.Reach<IStepHost>(Process, silo => silo.Overlay);
        Budget = new MemoryBudget(cluster.MemoryBudget);
        Overlay = new OverlayHost(() => Info, this, overlays, Process.Time, random);
        Store = new KeyStore(
            protocol, () => Info, cluster.Reach<IStorePeer>(Process, silo => silo.Store), Process.Time,
            new StoreSettings(cluster.Copies, Budget, new MoveRate(cluster.MoveRate, Process.Time))
            {
                PortionBytes = cluster.PortionBytes,
                Planted = cluster.Planted,
            });
        Driver = new OverlayDriver(protocol, Id, overlays, custody: null, Process.Time, random);
    }

    public HostInfo Info { get; set; }

    public HostId Id => Info.Id;

    public Process Process { get; }

    public MemoryBudget Budget { get; }

    public OverlayHost Overlay { get; }

    public KeyStore Store { get; }

    public OverlayDriver Driver { get; }

    /// <summary>Takes in a view of the membership. The oldest member leads, and a silo that finds itself evicted ends.</summary>
    public void See(long version, HostId[] members)
    {
        if (version <= view)
        {
            return;
        }

        view = version;
        Store.See(version, members);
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

    void IResidence.Settled(IReadOnlyList<NodeChange> changes) => Store.Follow(changes);

    void IResidence.Populated(bool hasNodes) => Store.Populated(hasNodes);

    Task<VertexView[]> IResidence.ReadVertices(IReadOnlyList<Member> owners) => Task.FromResult(owners
        .SelectMany(owner => ((owner.State as IVertexOwner)?.Vertices ?? []).Select(vertex => new VertexView(vertex, owner.Id, Info.Name)))
        .ToArray());
}
