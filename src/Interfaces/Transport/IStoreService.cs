using Orleans.Services;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A silo's <see cref="IStoreHost"/> for each of some overlays. It is a grain service, so a call from a client or from another copy
/// takes one hop. An overlay is named by its incarnation alone, to keep the messages small.
/// </summary>
internal interface IStoreService : IGrainService
{
    ValueTask<Answer> Execute(long overlay, Operation operation);

    ValueTask<Answer[]> ExecuteBatch(long overlay, [Immutable] Operation[] operations);

    Task<Slice> Scan(long overlay, KeyRange range, int limit);

    Task<OwnerPage> Owners(long overlay, Position from);

    Task<HostStatus> StatusOf(long overlay);

    Task<long[]> Count(long overlay, [Immutable] KeyRange[] ranges);

    Task AcceptLoss(long overlay);

    Task<long> Replicate(long overlay, Round round);

    Task Install(long overlay, Shipment shipment);

    Task<KeyRange[]> Compare(long overlay, Summary summary);

    Task<Holdings> Adopt(long overlay, Layout layout);

    Task<Position?> CopyTo(long overlay, Epoch epoch, HostId target, [Immutable] KeyRange[] ranges);

    Task Settle(long overlay, Epoch epoch, OwnerPage owners, long version);

    Task Open(long overlay, Epoch epoch, bool hasNodes);

    Task<Position?> HandOver(long overlay, Epoch epoch, HostId target, [Immutable] KeyRange[] ranges);

    Task Assign(long overlay, Epoch epoch, [Immutable] Ownership[] changes);

    /// <summary>Discards the copies of an overlay that has been dropped.</summary>
    Task Close(long overlay);
}

internal static class StoreServices
{
    /// <summary>A service runs on one thread at a time, so each silo has several and deals the overlays among them.</summary>
    public const int Count = 8;

    public static int NumberOf(long overlay) => (int)((ulong)overlay % Count);

    public static GrainId IdOn(SiloAddress silo, int number) =>
        SystemTargetGrainId.Create(SystemTargetGrainId.CreateGrainType($"keys{number}"), silo).GrainId;

    /// <param name="silo">A silo's own address, or its gateway's.</param>
    public static IStoreService StoreServiceOn(this IGrainFactory grains, SiloAddress silo, long overlay) =>
        grains.GetGrain<IStoreService>(IdOn(silo, NumberOf(overlay)));
}
