using Orleans.Concurrency;

namespace OrleansOverlay.Grains;

internal interface IStoreGrain : IStoreHost, IGrainWithStringKey
{
    Task Close();
}

/// <summary>One silo's copies of an overlay's keys: the shell round a <see cref="StoreHost"/>.</summary>
[Reentrant]
internal sealed class StoreGrain(LocalSilo silo) : PinnedGrain(silo), IStoreGrain
{
    private StoreHost? store;

    private string Name => field ??= Overlay.Info.Name;

    private StoreHost Store => store ??= new StoreHost(Silo.Id, Overlay.Protocol, Overlay.StoreOn, Silo.Budget, TimeProvider.System, Overlay.Info.Copies);

    public ValueTask<Answer> Execute(Operation operation) => Silo.Metrics.Execute(Name, Store, operation);

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) => Silo.Metrics.Execute(Name, Store, operations);

    public Task<Slice> Scan(KeyRange range, int limit) => Store.Scan(range, limit);

    public Task<OwnerPage> Owners(Position from) => Store.Owners(from);

    public Task<HostStatus> Status() => Store.Status();

    public Task<long[]> Count(KeyRange[] ranges) => Store.Count(ranges);

    public Task AcceptLoss() => Store.AcceptLoss();

    public Task<long> Replicate(Round round) => Store.Replicate(round);

    public Task Install(Shipment shipment) => Store.Install(shipment);

    public Task<KeyRange[]> Compare(Summary summary) => Store.Compare(summary);

    public Task<Holdings> Adopt(Layout layout) => Store.Adopt(layout);

    public Task<Position?> CopyTo(Epoch epoch, HostId target, KeyRange[] ranges) => Store.CopyTo(epoch, target, ranges);

    public Task Settle(Epoch epoch, OwnerPage owners, long version) => Store.Settle(epoch, owners, version);

    public Task Open(Epoch epoch, bool hasNodes) => Store.Open(epoch, hasNodes);

    public Task<Position?> HandOver(Epoch epoch, HostId target, KeyRange[] ranges) => Store.HandOver(epoch, target, ranges);

    public Task Assign(Epoch epoch, Ownership[] changes) => Store.Assign(epoch, changes);

    public Task Close()
    {
        store?.Dispose();
        DeactivateOnIdle();
        return Task.CompletedTask;
    }
}
