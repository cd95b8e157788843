using Orleans.Services;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A silo's <see cref="KeyStore"/> for each of some overlays. It is a grain service, so a call from a client or from another copy
/// takes one hop. An overlay is named by its incarnation alone, to keep the messages small.
/// </summary>
[Alias("overlay.IStoreService")]
internal interface IStoreService : IGrainService
{
    [Alias("Execute")]
    ValueTask<Answer> Execute(long overlay, Operation operation);

    [Alias("ExecuteBatch")]
    ValueTask<AnswerBatch> ExecuteBatch(long overlay, OperationBatch batch);

    [Alias("Scan")]
    Task<Slice> Scan(long overlay, KeyRange range, int limit);

    [Alias("ScanPrefix")]
    Task<Slice> ScanPrefix(long overlay, KeyRange range, string prefix, int limit);

    [Alias("Changes")]
    Task<Changes> Changes(long overlay, KeyFilter filter, long? cursor);

    [Alias("Owners")]
    Task<OwnerPage> Owners(long overlay, Position from);

    [Alias("StatusOf")]
    Task<HostStatus> StatusOf(long overlay);

    [Alias("Count")]
    Task<long[]> Count(long overlay, [Immutable] KeyRange[] ranges);

    [Alias("AcceptLoss")]
    Task AcceptLoss(long overlay);

    [Alias("RecoverWithout")]
    Task RecoverWithout(long overlay, [Immutable] string[] silos);

    [Alias("Replicate")]
    Task<long?> Replicate(long overlay, WriteRound round);

    [Alias("Handle")]
    Task<StoreReply> Handle(long overlay, Sender sender, StoreRequest request);

    // The calls from here on come from the service's own silo.

    /// <summary>Has the store look at the membership, and at the topology's news.</summary>
    [Alias("Follow")]
    Task Follow(long overlay);

    /// <returns>Whether a new overlay's key space exists now.</returns>
    [Alias("Found")]
    Task<bool> Found(long overlay);

    /// <returns>Whether the silo has given its copies away.</returns>
    [Alias("Drain")]
    Task<bool> Drain(long overlay);

    /// <summary>Discards the copies of an overlay that has been dropped.</summary>
    [Alias("Close")]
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
