using Microsoft.Extensions.Logging.Abstractions;
using OrleansOverlay.Grains;
using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>The records of an <see cref="OldCluster"/>'s folders, read once.</summary>
internal sealed record OldRecords(
    ExpectedOverlay[] Expected, (SiloIdentity Silo, DiskBatch Records)[] Folders, SpaceInfo[] Spaces)
{
    public static OldRecords Of(string name)
    {
        var root = Directory.CreateTempSubdirectory("overlay-test-").FullName;
        var expected = OldCluster.Extract(name, root);
        List<(SiloIdentity, DiskBatch)> folders = [];
        List<OldOverlay> overlays = [];
        foreach (var path in Directory.GetDirectories(Path.Combine(root, "data")).Order(StringComparer.Ordinal))
        {
            var silo = Path.GetFileName(path);
            var owner = new FolderOwner("overlay", "overlay", silo);
            using var disk = DataFolder.Open(path, owner, NullLogger.Instance, () => { });
            var own = OldFolder.In(disk, OverlayInfo.SpaceKindOf, _ => null!)!.Overlays;
            var records = new DiskBatch(0);
            foreach (var overlay in own.Select(overlay => overlay.Space.Id).Append(0))
            {
                foreach (var table in Enum.GetValues<Table>())
                {
                    disk.Read(overlay, table).ToList()
                        .ForEach(record => records.For(overlay).Put(table, record.Key, record.Value));
                }
            }

            overlays.AddRange(own);
            folders.Add((new SiloIdentity(disk.Id.Value, silo, "machine", $"/data/{silo}"), records));
        }

        Directory.Delete(root, recursive: true);
        return new OldRecords(expected, [.. folders], [.. overlays.Select(overlay => overlay.Space).Distinct()]);
    }

    public SpaceInfo Space(string name) => Spaces.Single(space => space.Name == name);

    /// <summary>The nodes that every folder with a registry of the overlay lists.</summary>
    public string[] Nodes(string name)
    {
        var prefix = DiskKeys.Of(Space(name).Id, Table.Nodes, "n"u8);
        return Folders
            .Select(folder => folder.Records.Changes.Where(change => change.Key.AsSpan().StartsWith(prefix))
                .Select(change => System.Text.Encoding.UTF8.GetString(change.Key[prefix.Length..])).ToArray())
            .Where(nodes => nodes.Length > 0)
            .Aggregate((common, nodes) => [.. common.Intersect(nodes)]);
    }
}

/// <summary>Stores in the fault simulator's world, on disks that hold what release 0.2 really wrote.</summary>
internal sealed class SimulatedUpgrade
{
    private readonly OldRecords old;
    private readonly List<Life> lives = [];
    private long version;

    public SimulatedUpgrade(OldRecords old, int seed)
    {
        (this.old, World) = (old, new World(seed));
        (Network, Operator) = (new FaultyNetwork(World) { RefusesConnections = true }, new Process(World));
        Folders = [.. old.Folders.Select(folder => new Folder(folder.Silo, new SimulatedDisk(World)))];
    }

    public World World { get; }

    public FaultyNetwork Network { get; }

    public Process Operator { get; }

    public Folder[] Folders { get; }

    public long Budget { get; init; } = long.MaxValue;

    public List<Life> Live { get; } = [];

    /// <summary>Why stores have stopped by themselves.</summary>
    public List<Exception> Failures { get; } = [];

    public bool IsDone => Live.Count > 0 && Live.TrueForAll(life =>
        life.Store.Acceptor is { Standstill: null, Committed: { Upgrade.Stage: UpgradeStage.Done } table }
        && table.SeatOf(life.Store.Id) is not null);

    public IEnumerable<Folder> Down => Folders.Except(Live.Select(life => life.Folder));

    public Standstill? Standstill => Live.Select(life => life.Store.Acceptor.Standstill).FirstOrDefault();

    public void Run(Func<Task> script) => World.Run(
        Operator,
        async () =>
        {
            await Task.WhenAll(
                Folders.Zip(old.Folders, (folder, source) => folder.Disk.Mount(Operator).Write(source.Records)));
            await script();
        },
        TimeSpan.FromMinutes(10));

    public async Task Until(Func<bool> holds)
    {
        while (!holds())
        {
            await Operator.Sleep(TimeSpan.FromMilliseconds(20));
        }
    }

    public Life Start(Folder folder, int founders = 0)
    {
        var (process, host) = (new Process(World), new HostId((uint)lives.Count + 1));
        var rate = new MoveRate(1 << 20, process.Time);
        var settings = new StoreSettings(host, folder.Silo, new MemoryBudget(Budget), rate)
        {
            Disk = folder.Disk.Mount(process),
            OldFolder = OldFolder.In(folder.Disk, OverlayInfo.SpaceKindOf, space => Connect(process, space)),
            IsListed = () => Task.FromResult(true),
            FormerSilos = () => Task.FromResult<SiloIdentity[]>([]),
            Founders = founders,
            Partitions = 8,
        };
        var store = new KeyStore(
            settings, peer => Reach<IStorePeer>(process, peer, store => store), process.Time, World.Fork());
        var life = new Life(folder, process, store);
        store.Load();
        store.Failed += error =>
        {
            Failures.Add(error);
            Kill(life);
        };
        lives.Add(life);
        Live.Add(life);
        Publish();
        return life;
    }

    public void Kill(Life life)
    {
        life.Process.IsDead = true;
        Live.Remove(life);
        Publish();
    }

    public StoreClient Connect(string overlay) => Connect(Operator, old.Space(overlay));

    public async Task<List<Entry>> Read(string overlay)
    {
        var keys = Connect(overlay);
        List<Entry> entries = [];
        for (Position? next = Position.First; next is { } start;)
        {
            var page = await keys.Scan(new KeyRange(start, null), 1000);
            entries.AddRange(page.Entries);
            next = page.Next;
        }

        return entries;
    }

    private StoreClient Connect(Process process, SpaceInfo space) => new(
        space,
        (host, id) => Reach<IKeyServer>(process, host, store => new SpaceServer(store, id)),
        () => Task.FromResult<IReadOnlyList<HostId>>([.. Live.Select(life => life.Store.Id)]),
        process.Time,
        World.Fork(),
        new StoreClientOptions { Scheduler = process });

    private T Reach<T>(Process from, HostId host, Func<KeyStore, T> part)
        where T : class
    {
        var life = lives[(int)host.Value - 1];
        return Remote.To(part(life.Store), Network, from, life.Process);
    }

    private void Publish()
    {
        var view = new View(++version, [.. Live.Select(life => life.Store.Id)], []);
        foreach (var (_, process, store) in Live)
        {
            World.After(World.Between(0, 20), process, () =>
                Task.Factory.StartNew(() => store.See(view), default, default, process));
        }
    }

    internal sealed record Folder(SiloIdentity Silo, SimulatedDisk Disk)
    {
        public bool HasOldTables => Disk.Read(0, Table.Catalog).Any();
    }

    internal sealed record Life(Folder Folder, Process Process, KeyStore Store);
}
