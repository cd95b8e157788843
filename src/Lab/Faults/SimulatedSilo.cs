using OrleansOverlay.Protocols.Dex;
using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>What a silo runs for one overlay, with plain objects where it has grains.</summary>
internal sealed class SimulatedSilo : IResidence, IDisposable
{
    private readonly Protocol protocol;
    private readonly Random random;
    private readonly bool hasNodes;
    private long version;

    /// <param name="disk">Null for a silo that keeps everything in memory.</param>
    public SimulatedSilo(SimulatedCluster cluster, HostInfo info, SimulatedDisk? disk)
    {
        (protocol, random, Info, Process) = (cluster.Protocol, cluster.World.Fork(), info, new Process(cluster.World));
        (hasNodes, Disk, Budget) = (cluster.HasNodes, disk?.Mount(Process), new MemoryBudget(cluster.MemoryBudget));
        var overlays = cluster.Reach<IOverlayHost>(Process, silo => silo.Overlay);

        // Moves are small and the log's tail is short, so that a few nodes make many steps of moves and many segments.
        var options = new HostingOptions(cluster.Codec) { IsDurable = disk is not null, NodesPerMove = 10, TailBytes = 16 };
        var records = new RecordLog(() => OpenRecords(cluster), cluster.Space.Id, options.TailBytes, random);
        Overlay = new OverlayHost(() => Info, this, overlays, options, Process.Time, random);
        Driver = new OverlayDriver(protocol, Id, overlays, records, options, Process.Time, random);

        // Partitions are few and chunks are tiny, so that a few keys make a snapshot of many messages.
        var identity = new SiloIdentity(disk?.Id.Value ?? Id.Value, info.Name, info.Machine, disk is null ? null : $"/data/{info.Name}");
        var settings = new StoreSettings(Id, identity, Budget, new MoveRate(cluster.MoveRate, Process.Time))
        {
            Disk = disk,
            IsListed = () => cluster.ReadMembership(Process, () => cluster.Members.Contains(this)),
            FormerSilos = () => cluster.ReadMembership(Process, cluster.FormerSilos),
            Partitions = cluster.Partitions,
            ChunkBytes = 2000,
            Planted = cluster.Planted,
        };
        Store = new KeyStore(settings, cluster.Reach<IStorePeer>(Process, silo => silo.Store), Process.Time, random);
        Store.Load();
        Keys = new SpaceServer(Store, cluster.Space.Id);
        Records = new SpaceServer(Store, SimulatedCluster.RecordSpace.Id);
    }

    public HostInfo Info { get; set; }

    public HostId Id => Info.Id;

    public Process Process { get; }

    public SimulatedDisk? Disk { get; }

    public MemoryBudget Budget { get; }

    public OverlayHost Overlay { get; }

    public KeyStore Store { get; }

    public IKeyServer Keys { get; }

    public IKeyServer Records { get; }

    public OverlayDriver Driver { get; }

    /// <summary>Whether it has left the active silos, to deactivate its grains.</summary>
    public bool IsStopping { get; set; }

    public bool HasSeat => Store.Acceptor.Committed?.SeatOf(Id) is not null;

    /// <summary>Takes in a view of the membership. The oldest member leads, and a silo that finds itself evicted ends.</summary>
    public void See(View view)
    {
        if (view.Version <= version)
        {
            return;
        }

        version = view.Version;
        Store.See(view);
        if (!view.Has(Id))
        {
            Process.IsDead = true;
        }
        else if (hasNodes && view.Active is [var leader, ..] && leader == Id)
        {
            Driver.Lead(version, view.Active);
        }
    }

    public void Dispose() => Store.Dispose();

    IResident IResidence.Open(NodeId id) => new Resident(protocol, random, Info.Name);

    Task IResidence.Committed(IReadOnlyList<NodeChange> changes) => Task.CompletedTask;

    Task<VertexView[]> IResidence.ReadVertices(IReadOnlyList<Member> owners) => Task.FromResult(owners
        .SelectMany(owner => ((owner.State as IVertexOwner)?.Vertices ?? []).Select(vertex => new VertexView(vertex, owner.Id, Info.Name)))
        .ToArray());

    private async Task<StoreClient> OpenRecords(SimulatedCluster cluster)
    {
        var client = cluster.Connect(Process, SimulatedCluster.RecordSpace, silo => silo.Records);
        if (Store.Find(client.Space.Id) is null)
        {
            await client.Amend(new CreateSpace(client.Space), default);
        }

        return client;
    }
}
