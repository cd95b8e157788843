namespace OrleansOverlay.Interfaces;

/// <summary>One silo's store for one overlay, reached through its service.</summary>
internal sealed class RemoteStore(IStoreService service, long overlay) : IKeyServer, IStorePeer
{
    public ValueTask<Answer> Execute(Operation operation) => service.Execute(overlay, operation);

    public async ValueTask<Answer[]> ExecuteBatch(Operation[] operations) =>
        (await service.ExecuteBatch(overlay, new OperationBatch { Operations = operations })).Answers;

    public Task<Slice> Scan(KeyRange range, int limit) => service.Scan(overlay, range, limit);

    public Task<Slice> ScanPrefix(KeyRange range, string prefix, int limit) => service.ScanPrefix(overlay, range, prefix, limit);

    public Task<Changes> Changes(KeyFilter filter, long? cursor) => service.Changes(overlay, filter, cursor);

    public Task<OwnerPage> Owners(Position from) => service.Owners(overlay, from);

    public Task<HostStatus> Status() => service.StatusOf(overlay);

    public Task<long[]> Count(KeyRange[] ranges) => service.Count(overlay, ranges);

    public Task AcceptLoss() => service.AcceptLoss(overlay);

    public Task RecoverWithout(string[] silos) => service.RecoverWithout(overlay, silos);

    public Task<long?> Replicate(WriteRound round) => service.Replicate(overlay, round);

    public Task<StoreReply> Handle(Sender sender, StoreRequest request) => service.Handle(overlay, sender, request);

    public Task Follow() => service.Follow(overlay);

    public Task<bool> Found() => service.Found(overlay);

    public Task<bool> Drain() => service.Drain(overlay);

    public Task Close() => service.Close(overlay);
}
