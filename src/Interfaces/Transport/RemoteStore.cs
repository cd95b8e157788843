namespace OrleansOverlay.Interfaces;

/// <summary>One silo's store for one overlay, reached through its service.</summary>
internal sealed class RemoteStore(IStoreService service, long overlay) : IStoreHost
{
    public ValueTask<Answer> Execute(Operation operation) => service.Execute(overlay, operation);

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) => service.ExecuteBatch(overlay, operations);

    public Task<Slice> Scan(KeyRange range, int limit) => service.Scan(overlay, range, limit);

    public Task<OwnerPage> Owners(Position from) => service.Owners(overlay, from);

    public Task<HostStatus> Status() => service.StatusOf(overlay);

    public Task<long[]> Count(KeyRange[] ranges) => service.Count(overlay, ranges);

    public Task AcceptLoss() => service.AcceptLoss(overlay);

    public Task<long> Replicate(Round round) => service.Replicate(overlay, round);

    public Task Install(Shipment shipment) => service.Install(overlay, shipment);

    public Task<KeyRange[]> Compare(Summary summary) => service.Compare(overlay, summary);

    public Task<Holdings> Adopt(Layout layout) => service.Adopt(overlay, layout);

    public Task<Position?> CopyTo(Epoch epoch, HostId target, KeyRange[] ranges) => service.CopyTo(overlay, epoch, target, ranges);

    public Task Settle(Epoch epoch, OwnerPage owners, long version) => service.Settle(overlay, epoch, owners, version);

    public Task Open(Epoch epoch, bool hasNodes) => service.Open(overlay, epoch, hasNodes);

    public Task<Position?> HandOver(Epoch epoch, HostId target, KeyRange[] ranges) => service.HandOver(overlay, epoch, target, ranges);

    public Task Assign(Epoch epoch, Ownership[] changes) => service.Assign(overlay, epoch, changes);

    public Task Close() => service.Close(overlay);
}
