using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace OrleansOverlay.Grains;

/// <summary>This silo's copies of some overlays' keys: the shell round a <see cref="StoreHost"/> for each.</summary>
[Reentrant]
internal sealed class StoreService(Silo host, ILoggerFactory logs, LocalSilo silo, int number)
    : GrainService(StoreServices.IdOn(silo.Address, number), host, logs), IStoreService
{
    private readonly Dictionary<long, StoreHost> stores = [];

    public ValueTask<Answer> Execute(long overlay, Operation operation) =>
        silo.Metrics.Execute(silo.Serving(overlay).Info.Name, Store(overlay), operation);

    public ValueTask<Answer[]> ExecuteBatch(long overlay, Operation[] operations) =>
        silo.Metrics.Execute(silo.Serving(overlay).Info.Name, Store(overlay), operations);

    public Task<Slice> Scan(long overlay, KeyRange range, int limit) => ForClient(overlay).Scan(range, limit);

    public Task<OwnerPage> Owners(long overlay, Position from) => ForClient(overlay).Owners(from);

    public Task<HostStatus> StatusOf(long overlay) => ForClient(overlay).Status();

    public Task<long[]> Count(long overlay, KeyRange[] ranges) => ForClient(overlay).Count(ranges);

    public Task AcceptLoss(long overlay) => ForClient(overlay).AcceptLoss();

    public Task<long> Replicate(long overlay, Round round) => Store(overlay).Replicate(round);

    public Task Install(long overlay, Shipment shipment) => Store(overlay).Install(shipment);

    public Task<KeyRange[]> Compare(long overlay, Summary summary) => Store(overlay).Compare(summary);

    public Task<Holdings> Adopt(long overlay, Layout layout) => Store(overlay).Adopt(layout);

    public Task<Position?> CopyTo(long overlay, Epoch epoch, HostId target, KeyRange[] ranges) =>
        Store(overlay).CopyTo(epoch, target, ranges);

    public Task Settle(long overlay, Epoch epoch, OwnerPage owners, long version) => Store(overlay).Settle(epoch, owners, version);

    public Task Open(long overlay, Epoch epoch, bool hasNodes) => Store(overlay).Open(epoch, hasNodes);

    public Task<Position?> HandOver(long overlay, Epoch epoch, HostId target, KeyRange[] ranges) =>
        Store(overlay).HandOver(epoch, target, ranges);

    public Task Assign(long overlay, Epoch epoch, Ownership[] changes) => Store(overlay).Assign(epoch, changes);

    public Task Close(long overlay)
    {
        stores.Remove(overlay, out var store);
        store?.Dispose();
        return Task.CompletedTask;
    }

    // A silo that is starting or halted turns clients away, and still takes its part in a census.
    private StoreHost ForClient(long overlay) => Store(silo.Serving(overlay).Info.Id.Incarnation);

    private StoreHost Store(long incarnation) =>
        stores.TryGetValue(incarnation, out var store) ? store
        : silo.Catalog.Find(incarnation) is { } overlay
            ? stores[incarnation] = new StoreHost(
                silo.Id, overlay.Protocol, overlay.StoreOn, silo.Budget, TimeProvider.System, overlay.Info.Copies)
        : throw new OverlayException(Refusal.Unavailable, $"{silo.Name} does not have that overlay");
}
