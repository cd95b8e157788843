using Orleans.Services;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A silo's <see cref="KeyStore"/>. It is a grain service, so a call from a client or from another silo takes one hop. A space is named by
/// its id alone, to keep the messages small.
/// </summary>
[Alias("overlay.IStoreService")]
internal interface IStoreService : IGrainService
{
    [Alias("Execute")]
    ValueTask<Answer> Execute(long space, Operation operation);

    [Alias("ExecuteBatch")]
    ValueTask<AnswerBatch> ExecuteBatch(long space, OperationBatch batch);

    [Alias("Scan")]
    Task<Slice> Scan(long space, ScanRequest request);

    [Alias("Changes")]
    Task<Changes> Changes(long space, KeyFilter filter, long? cursor);

    [Alias("Routes")]
    Task<Routes> Routes(long space);

    [Alias("StatusOf")]
    Task<SpaceReport> StatusOf(long space);

    [Alias("Count")]
    Task<long[]> Count(long space, [Immutable] KeyRange[] ranges);

    [Alias("Ask")]
    Task<StoreReply> Ask(StoreRequest request);

    [Alias("Replicate")]
    Task<Replicated> Replicate(Replication replication);

    /// <param name="view">The sender's version of the membership. A silo answers only once its own is as new.</param>
    [Alias("Handle")]
    Task<StoreReply> Handle(HostId sender, long view, StoreRequest request);
}

internal static class StoreServices
{
    private static readonly GrainType Type = SystemTargetGrainId.CreateGrainType("keys");

    public static GrainId IdOn(SiloAddress silo) => SystemTargetGrainId.Create(Type, silo).GrainId;

    /// <param name="silo">A silo's own address, or its gateway's.</param>
    public static IStoreService StoreServiceOn(this IGrainFactory grains, SiloAddress silo) => grains.GetGrain<IStoreService>(IdOn(silo));
}

/// <summary>The way to the silos' stores, from inside a silo or from an outside client.</summary>
internal interface IStoreAccess
{
    /// <summary>How long this cluster's clients retry an operation; null until it is known.</summary>
    TimeSpan? Deadline { get; }

    /// <summary>What watches are charged to; null outside a silo.</summary>
    MemoryBudget? Budget { get; }

    Task<IReadOnlyList<HostId>> Hosts();

    /// <exception cref="OverlayException">The silo has left the cluster.</exception>
    IStoreService ServiceOn(HostId host);

    /// <summary>The space of a name, which is created as it is described if there is none.</summary>
    /// <exception cref="OverlayException">The store does not run, or did not answer in time.</exception>
    Task<SpaceInfo> FindOrCreate(SpaceInfo wanted, CancellationToken cancellation);
}

internal static class StoreAccess
{
    public static StoreClient Open(this IStoreAccess access, SpaceInfo space, StoreClientOptions? options = null) => new(
        space,
        (host, id) => new RemoteStore(access.ServiceOn(host), id),
        access.Hosts,
        TimeProvider.System,
        new Random(),
        (options ?? new()) with { ClusterDeadline = () => access.Deadline, Budget = access.Budget });

    /// <summary>Changes the store's table, and returns when every live silo has the change.</summary>
    public static Task Amend(this IStoreAccess access, Protocols.Store.Amendment amendment, CancellationToken cancellation) =>
        access.Open(new SpaceInfo(0, "", SpaceKind.Keyless, 0)).Amend(amendment, cancellation);
}
