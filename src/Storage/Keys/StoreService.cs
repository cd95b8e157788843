using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace OrleansOverlay.Grains;

/// <summary>The shell round this silo's <see cref="KeyStore"/>, which runs on the service's scheduler.</summary>
[Reentrant]
internal sealed class StoreService(Silo host, ILoggerFactory logs, LocalSilo silo, LocalStore local)
    : GrainService(StoreServices.IdOn(silo.Address), host, logs), IStoreService
{
    /// <summary>A silo that is starting or halted turns clients away, and still keeps its copies for the others.</summary>
    private KeyStore ForClient
    {
        get
        {
            silo.CheckServing();
            return local.Store;
        }
    }

    public override Task Init(IServiceProvider serviceProvider)
    {
        local.RunsOn(TaskScheduler.Current);
        return base.Init(serviceProvider);
    }

    public ValueTask<Answer> Execute(long space, Operation operation) => silo.Metrics.Execute(ForClient.Space(space), operation);

    public async ValueTask<AnswerBatch> ExecuteBatch(long space, OperationBatch batch) =>
        new() { Answers = await silo.Metrics.Execute(ForClient.Space(space), batch.Operations) };

    public Task<Slice> Scan(long space, ScanRequest request) => ForClient.Space(space).Scan(request);

    public Task<Changes> Changes(long space, KeyFilter filter, long? cursor) => ForClient.Space(space).Changes(filter, cursor);

    public Task<Routes> Routes(long space) => ForClient.Space(space).Routes();

    public Task<SpaceReport> StatusOf(long space) => Task.FromResult(SpaceReport.Of(ForClient, space));

    public Task<long[]> Count(long space, KeyRange[] ranges) => ForClient.Space(space).Count(ranges);

    public Task<StoreReply> Ask(StoreRequest request) => ForClient.Ask(request);

    public Task<Replicated> Replicate(Replication replication) => local.Store.Replicate(replication);

    public async Task<StoreReply> Handle(HostId sender, long view, StoreRequest request)
    {
        await silo.CatchUp(view);
        local.SeeMembership();
        return await local.Store.Handle(sender, request);
    }
}
