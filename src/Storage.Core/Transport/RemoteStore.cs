namespace OrleansOverlay.Interfaces;

/// <summary>One space on one silo, reached through its service.</summary>
internal sealed class RemoteStore(IStoreService service, long space) : IKeyServer
{
    public ValueTask<Answer> Execute(Operation operation) => service.Execute(space, operation);

    public async ValueTask<Answer[]> ExecuteBatch(Operation[] operations) =>
        (await service.ExecuteBatch(space, new OperationBatch { Operations = operations })).Answers;

    public Task<Slice> Scan(ScanRequest request) => service.Scan(space, request);

    public Task<Changes> Changes(KeyFilter filter, long? cursor) => service.Changes(space, filter, cursor);

    public Task<Routes> Routes() => service.Routes(space);

    public Task<SpaceReport> Status() => service.StatusOf(space);

    public Task<long[]> Count(KeyRange[] ranges) => service.Count(space, ranges);

    public Task<StoreReply> Ask(StoreRequest request) => service.Ask(request);
}
