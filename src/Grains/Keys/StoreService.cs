using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace OrleansOverlay.Grains;

/// <summary>This silo's copies of some overlays' keys: the shell round a <see cref="KeyStore"/> for each.</summary>
[Reentrant]
internal sealed partial class StoreService(Silo host, ILoggerFactory logs, LocalSilo silo, SiloDrain drain, int number)
    : GrainService(StoreServices.IdOn(silo.Address, number), host, logs), IStoreService
{
    private readonly Dictionary<long, KeyStore> stores = [];
    private readonly ILogger log = logs.CreateLogger<StoreService>();

    public ValueTask<Answer> Execute(long overlay, Operation operation) =>
        silo.Metrics.Execute(silo.Serving(overlay).Info.Name, Store(overlay), operation);

    public async ValueTask<AnswerBatch> ExecuteBatch(long overlay, OperationBatch batch) =>
        new() { Answers = await silo.Metrics.Execute(silo.Serving(overlay).Info.Name, Store(overlay), batch.Operations) };

    public Task<Slice> Scan(long overlay, KeyRange range, int limit) => ForClient(overlay).Scan(range, limit);

    public Task<Slice> ScanPrefix(long overlay, KeyRange range, string prefix, int limit) =>
        ForClient(overlay).ScanPrefix(range, prefix, limit);

    public Task<Changes> Changes(long overlay, KeyFilter filter, long? cursor) => ForClient(overlay).Changes(filter, cursor);

    public Task<OwnerPage> Owners(long overlay, Position from) => ForClient(overlay).Owners(from);

    public Task<HostStatus> StatusOf(long overlay) => UpToDate(silo.Serving(overlay).Info.Id.Incarnation).Status();

    public Task<long[]> Count(long overlay, KeyRange[] ranges) => ForClient(overlay).Count(ranges);

    public Task AcceptLoss(long overlay) => ForClient(overlay).AcceptLoss();

    public Task RecoverWithout(long overlay, string[] silos) => ForClient(overlay).RecoverWithout(silos);

    public Task<long?> Replicate(long overlay, WriteRound round) => Store(overlay).Replicate(round);

    public async Task<StoreReply> Handle(long overlay, Sender sender, StoreRequest request)
    {
        await silo.CatchUp(sender.View);
        return await UpToDate(overlay, sender.View).Handle(sender, request);
    }

    public Task Follow(long overlay)
    {
        UpToDate(overlay);
        return Task.CompletedTask;
    }

    public Task<bool> Found(long overlay) => UpToDate(overlay).Found();

    public Task<bool> Drain(long overlay) => UpToDate(overlay).Drain();

    public Task Close(long overlay)
    {
        stores.Remove(overlay, out var store);
        store?.Dispose();
        return Task.CompletedTask;
    }

    [LoggerMessage(LogLevel.Critical, "Overlay {Overlay}: the store has stopped, and this silo leaves the cluster")]
    private static partial void LogFailure(ILogger log, string overlay, Exception error);

    // A silo that is starting or halted turns clients away, and still keeps its copies for the others.
    private KeyStore ForClient(long overlay) => Store(silo.Serving(overlay).Info.Id.Incarnation);

    private KeyStore Store(long incarnation) => stores.TryGetValue(incarnation, out var store) ? store : UpToDate(incarnation);

    /// <param name="seen">A version of the membership that this silo has caught up with, which may have changed nothing.</param>
    private KeyStore UpToDate(long incarnation, long seen = -1)
    {
        var overlay = silo.Catalog.Find(incarnation)
            ?? throw new OverlayException(Refusal.Unavailable, $"{silo.Name} does not have that overlay");
        var (store, membership) = (stores.GetValueOrDefault(incarnation) ?? Open(overlay), silo.Membership);
        store.See(Math.Max(membership.Version, seen), membership.Hosts);
        overlay.StoreFeed.Deliver(store);
        return store;
    }

    private KeyStore Open(LocalOverlay overlay)
    {
        var store = new KeyStore(overlay.Protocol, silo.Describe, overlay.StoreOn, TimeProvider.System, silo.Stores.For(overlay.Info));
        store.Failed += error =>
        {
            // A disk that fails says so itself, once for all overlays.
            if (error is not Protocols.Disk.DiskFailure)
            {
                LogFailure(log, overlay.Info.Name, error);
                drain.Fail($"the store of '{overlay.Info.Name}' has failed: {error.Message}", TimeSpan.Zero);
            }
        };
        return stores[overlay.Info.Id.Incarnation] = store;
    }
}
