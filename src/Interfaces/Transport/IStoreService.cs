using Orleans.Services;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A silo's <see cref="KeyStore"/> for each of some overlays. It is a grain service, so a call from a client or from another copy
/// takes one hop. An overlay is named by its incarnation alone, to keep the messages small.
/// </summary>
internal interface IStoreService : IGrainService
{
    ValueTask<Answer> Execute(long overlay, Operation operation);

    ValueTask<AnswerBatch> ExecuteBatch(long overlay, OperationBatch batch);

    Task<Slice> Scan(long overlay, KeyRange range, int limit);

    Task<Slice> ScanPrefix(long overlay, KeyRange range, string prefix, int limit);

    Task<Changes> Changes(long overlay, KeyFilter filter, long? cursor);

    Task<OwnerPage> Owners(long overlay, Position from);

    Task<HostStatus> StatusOf(long overlay);

    Task<long[]> Count(long overlay, [Immutable] KeyRange[] ranges);

    Task AcceptLoss(long overlay);

    Task RecoverWithout(long overlay, [Immutable] string[] silos);

    Task<long?> Replicate(long overlay, WriteRound round);

    Task<StoreReply> Handle(long overlay, Sender sender, StoreRequest request);

    // The calls from here on come from the service's own silo.

    /// <summary>Has the store look at the membership, and at the topology's news.</summary>
    Task Follow(long overlay);

    /// <returns>Whether a new overlay's key space exists now.</returns>
    Task<bool> Found(long overlay);

    /// <returns>Whether the silo has given its copies away.</returns>
    Task<bool> Drain(long overlay);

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
