namespace OrleansOverlay.Interfaces;

/// <summary>One silo's store for one overlay, reached through the silo's gate.</summary>
internal sealed class GateKeyServer(ClusterLink link, HostId host, long overlay) : IKeyServer
{
    private ISiloGate Gate => link.GateOf(host);

    public ValueTask<Answer> Execute(Operation operation) => Gate.Execute(overlay, operation);

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) => Gate.ExecuteBatch(overlay, operations);

    public Task<Slice> Scan(KeyRange range, int limit) => Gate.Scan(overlay, range, limit);

    public Task<OwnerPage> Owners(Position from) => Gate.Owners(overlay, from);

    public Task<HostStatus> Status() => Gate.StoreStatus(overlay);

    public Task<long[]> Count(KeyRange[] ranges) => Gate.Count(overlay, ranges);

    public Task AcceptLoss() => Gate.AcceptLoss(overlay);
}
