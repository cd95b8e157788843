using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace OrleansOverlay.Grains;

/// <summary>
/// This silo's store: it makes the <see cref="KeyStore"/>, tells it of the membership, and shows the rest of the silo its table.
/// It is also the way from this silo to every store, those of stopping silos included. All but <see cref="Store"/> is thread-safe.
/// </summary>
internal sealed class LocalStore(
    LocalSilo silo, SiloDisk disk, MembershipMarks marks, IOptions<ClusterMembershipOptions> membership, ILogger<LocalStore> log)
    : IStoreAccess, IDisposable
{
    private readonly ConcurrentDictionary<HostId, IStoreService> services = new();
    private readonly TaskCompletionSource heard = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private TaskScheduler? scheduler;
    private KeyStore? store;
    private volatile TableState state = new(null, null);
    private volatile SpaceInfo[]? listed;

    /// <summary>
    /// A table is committed, or the store has come to a standstill. It is raised in the store's turn, so a handler must not wait.
    /// </summary>
    public event Action? Changed;

    /// <summary>The store has stopped by itself, for this reason, and the silo must leave.</summary>
    public event Action<string>? Failed;

    /// <summary>For the store's own scheduler alone.</summary>
    public KeyStore Store => store ?? throw new OverlayException(Refusal.Unavailable, $"{silo.Name} is starting");

    /// <summary>The table by which to list the spaces; null if no live silo has one.</summary>
    public PartitionTable? Table => state.Table;

    /// <summary>The spaces that users see.</summary>
    public IEnumerable<SpaceInfo> Spaces =>
        (Table?.Spaces ?? []).Select(space => space.Info).Where(space => space.Kind != SpaceKind.Records);

    /// <summary>The same for clients, who hear of a space only once <see cref="Changed"/> has made this silo ready for it.</summary>
    /// <exception cref="OverlayException">The silo has no table.</exception>
    public SpaceInfo[] Listed => listed ?? throw NoTable();

    /// <summary>Why nothing can be served; null while the store runs.</summary>
    public Standstill? Standstill => state.Standstill;

    /// <summary>The silos whose data folders are needed, by the whole store or by some keys.</summary>
    public SiloIdentity[] Awaited => state.Awaited;

    /// <summary>What the store waits for, in one line; null if nothing.</summary>
    public string? Obstacle => state.Obstacle;

    public bool IsRunning => state is { Table: not null, Standstill: null };

    /// <summary>Ends when the leader has first said how things stand, and fails if it has expelled this silo.</summary>
    public Task Heard => heard.Task;

    public TimeSpan Deadline { get; } = silo.Options.StoreDeadline ?? DeadlineFor(membership.Value);

    TimeSpan? IStoreAccess.Deadline => Deadline;

    MemoryBudget IStoreAccess.Budget => silo.Budget;

    /// <summary>
    /// Orleans casts no vote against a silo until its open connections have been silent for the longest time that its probes could take
    /// (<see cref="ClusterMembershipOptions.EnableConnectionLivenessCheck"/>). Half as much again covers the votes and the failover.
    /// </summary>
    public static TimeSpan DeadlineFor(ClusterMembershipOptions membership)
    {
        var needed = 1.5 * membership.NumMissedProbesLimit * membership.MaxProbeTimeout;
        return TimeSpan.FromTicks(
            Math.Clamp(needed.Ticks, new StoreClientOptions().Deadline.Ticks, OverlayOptions.LongestStoreDeadline.Ticks));
    }

    /// <summary>A silo that has no table must not pass for a cluster with no overlays.</summary>
    public void CheckHasTable()
    {
        if (Table is null)
        {
            throw NoTable();
        }
    }

    public void RunsOn(TaskScheduler serviceScheduler) => scheduler = serviceScheduler;

    /// <summary>Reads the data folder, if there is one. That takes long for a large one, so it has a thread of its own.</summary>
    public async Task Load()
    {
        await disk.Open();
        var created = new KeyStore(Settings(), host => new Peer(this, ServiceOn(host)), TimeProvider.System, new Random());
        created.Changed += Publish;
        created.Failed += Fail;
        await Task.Factory.StartNew(created.Load, default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        store = created;
    }

    /// <summary>Has the store do something in a turn of its own. No caller's context goes with it, as its work outlives the call.</summary>
    public Task Run(Func<KeyStore, Task> work)
    {
        using var suppressed = ExecutionContext.SuppressFlow();
        return Task.Factory.StartNew(() => work(Store), default, TaskCreationOptions.None, scheduler!).Unwrap();
    }

    /// <summary>Passes each change of the membership on, until the store has stopped.</summary>
    public async Task Follow(CancellationToken cancellation)
    {
        await foreach (var snapshot in silo.Cluster.MembershipUpdates.WithCancellation(cancellation))
        {
            await silo.View.TakenUp(snapshot.Version.Value, cancellation);
            await Run(_ =>
            {
                SeeMembership();
                return Task.CompletedTask;
            });
        }
    }

    /// <summary>For the store's own scheduler alone.</summary>
    public void SeeMembership()
    {
        var (view, addresses) = silo.View.ForStore;
        if (view.Version > Store.View.Version)
        {
            services.Keys.Where(host => !addresses.ContainsKey(host)).ToList().ForEach(host => services.TryRemove(host, out _));
            Store.See(view);
        }
    }

    public Task<IReadOnlyList<HostId>> Hosts()
    {
        var (view, table) = (silo.View.ForStore.View, Table);
        return Task.FromResult<IReadOnlyList<HostId>>([.. view.Active, .. view.Stopping.Where(host => table?.SeatOf(host) is not null)]);
    }

    public IStoreService ServiceOn(HostId host) =>
        services.TryGetValue(host, out var known) ? known
        : silo.View.ForStore.Addresses.GetValueOrDefault(host) is { } address ? services[host] = silo.Grains.StoreServiceOn(address)
        : throw new OverlayException(Refusal.Unavailable, "a silo has left the cluster");

    public async Task<SpaceInfo> FindOrCreate(SpaceInfo wanted, CancellationToken cancellation)
    {
        try
        {
            if (!IsRunning || Named(wanted.Name) is null)
            {
                await this.Amend(new CreateSpace(wanted), cancellation);
            }
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Duplicate)
        {
            // Another silo has just created it.
        }

        return Named(wanted.Name) ?? throw new OverlayException(Refusal.Unavailable, $"'{wanted.Name}' is not set up yet; try again");
    }

    public SpaceInfo? Named(string name) => Array.Find(Table?.Spaces ?? [], space => space.Info.Name == name)?.Info;

    public void Stop() => store?.Stop();

    public void Dispose() => Stop();

    private OverlayException NoTable() => new(Refusal.Unavailable, Obstacle ?? $"{silo.Name} is starting");

    private StoreSettings Settings()
    {
        var identity = new SiloIdentity(disk.Folder?.Id.Value ?? silo.Id.Value, silo.Name, silo.Options.Machine, disk.Folder?.Location);
        return new StoreSettings(silo.Id, identity, silo.Budget, new MoveRate((long)silo.Options.MoveRateMiB << 20, TimeProvider.System))
        {
            Disk = disk.Folder,
            OldFolder = disk.Folder is { } folder ? OldFolder.In(folder, silo.SpaceKindOf, space => this.Open(space)) : null,
            IsListed = () => Task.Run(marks.IsListed),
            FormerSilos = () => Task.Run(marks.FormerSilos),
            Founders = silo.Options.Founders,
            LongestDeadline = Deadline > StoreLimits.LongestDeadline ? Deadline : StoreLimits.LongestDeadline,
        };
    }

    private void Publish()
    {
        var (before, acceptor) = (state, Store.Acceptor);
        var lacksOldOverlays = Store.Importer.IsAheadOf(acceptor.Known);
        if (lacksOldOverlays && acceptor.Standstill is null)
        {
            return;
        }

        var upgrade = Store.Importer.BarsClients ? new Standstill(default, Importer.Reason, [], null) : null;
        state = new TableState(lacksOldOverlays ? before.Table : acceptor.Known, acceptor.Standstill ?? upgrade);
        if (state.Obstacle is { } obstacle && obstacle != before.Obstacle)
        {
            log.StoreWaits(obstacle);
        }

        if (acceptor.Committed is not null && Store.Settings.Identity.IsDurable)
        {
            marks.ShowTable(Store.Settings.Identity);
        }

        Changed?.Invoke();
        listed = Table is null ? null : [.. Spaces];
        heard.TrySetResult();
    }

    private void Fail(Exception error)
    {
        var reason = error is Expulsion or Protocols.Disk.DiskFailure ? error.Message : $"its store has failed: {error.Message}";
        if (error is Expulsion { SetsAside: true })
        {
            reason += $"; at the next start they are moved to {disk.Folder!.SetAside()}, and the silo joins as a new one";
        }

        // A disk that fails says so itself. A silo that is expelled while it starts says why as its start fails.
        if (!heard.TrySetException(OverlayException.BadInput(reason)) && disk.Folder?.Failure is null)
        {
            log.StoreFailed(reason, error is Expulsion or Protocols.Disk.DiskFailure ? null : error);
        }

        Failed?.Invoke(reason);
    }

    private sealed record TableState(PartitionTable? Table, Standstill? Standstill)
    {
        public SiloIdentity[] Awaited { get; } = Standstill?.Awaited ?? (Table is null ? [] : Health.Awaited(Table, Table.Spaces));

        public string? Obstacle => (Standstill, Awaited) switch
        {
            (null, []) => null,
            (null, _) => $"some keys wait for {Names}",
            (_, []) => $"the store {Standstill.Reason}",
            _ => $"the store {Standstill.Reason}: {Names}",
        };

        private string Names => string.Join(", ", Awaited.AsEnumerable());
    }

    private sealed class Peer(LocalStore local, IStoreService service) : IStorePeer
    {
        public Task<Replicated> Replicate(Replication replication) => service.Replicate(replication);

        public Task<StoreReply> Handle(HostId sender, StoreRequest request) => service.Handle(sender, local.Store.View.Version, request);
    }
}
