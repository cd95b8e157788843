namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One space of a store, for a client in the same process and on the same scheduler. The store need not have the space yet.
/// </summary>
internal sealed class SpaceServer(KeyStore store, long space) : IKeyServer
{
    public ValueTask<Answer> Execute(Operation operation) => store.Space(space).Execute(operation);

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) => store.Space(space).ExecuteBatch(operations);

    public Task<Slice> Scan(ScanRequest request) => store.Space(space).Scan(request);

    public Task<Changes> Changes(KeyFilter filter, long? cursor) => store.Space(space).Changes(filter, cursor);

    public Task<Routes> Routes() => store.Space(space).Routes();

    public Task<SpaceReport> Status() => Task.FromResult(SpaceReport.Of(store, space));

    public Task<long[]> Count(KeyRange[] ranges) => store.Space(space).Count(ranges);

    public Task<StoreReply> Ask(StoreRequest request) => store.Ask(request);
}
