namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Lets a driver work over a program's own transport, which forwards <see cref="IOverlayHost"/> and knows no more.
/// Each of the other calls travels as the only envelope of a <see cref="IOverlayHost.Run"/>.
/// </summary>
internal sealed class TunnelledHost(IOverlayHost host) : IStepHost
{
    public static IStepHost Over(IOverlayHost host) => host as IStepHost ?? new TunnelledHost(host);

    public Task<FenceReport> Fence(Layout layout) => Call<FenceReport>(nameof(Fence), layout.Epoch, layout);

    public Task<StepRecord> LastCommit(Epoch epoch) => Call<StepRecord>(nameof(LastCommit), epoch);

    public Task<Settlement> Commit(Epoch epoch, StepRecord record, bool withClaims) =>
        Call<Settlement>(nameof(Commit), epoch, record, withClaims);

    public Task<Identity[]> Names(Epoch epoch, int skip) => Call<Identity[]>(nameof(Names), epoch, skip);

    public Task<RegistryPage> ReadRegistry(Epoch epoch, int page) => Call<RegistryPage>(nameof(ReadRegistry), epoch, page);

    public Task WriteRegistry(Epoch epoch, RegistryPage page) => Call<object?>(nameof(WriteRegistry), epoch, page);

    public Task Renew(Epoch epoch, Renewals renewals) => Call<object?>(nameof(Renew), epoch, renewals);

    public Task<ActorState?> ReleaseSupervisor(Epoch epoch) => Call<ActorState?>(nameof(ReleaseSupervisor), epoch);

    public Task<HostReport> Survey() => host.Survey();

    public Task Adopt(Layout layout) => host.Adopt(layout);

    public Task Spawn(Epoch epoch, Identity[] nodes) => host.Spawn(epoch, nodes);

    public Task<NodeId[][]> NeighborsOf(Epoch epoch, NodeId[] nodes) => host.NeighborsOf(epoch, nodes);

    public Task Remove(Epoch epoch, NodeId[] nodes) => host.Remove(epoch, nodes);

    public Task<Tally> Run(Epoch epoch, Envelope[] envelopes) => host.Run(epoch, envelopes);

    public Task<Tally> Ask(NodeId from, Query query) => host.Ask(from, query);

    public void Deliver(Parcel parcel) => host.Deliver(parcel);

    public Task<long?> Progress(Epoch epoch) => host.Progress(epoch);

    public Task<Settlement> Settle(Epoch epoch, Totals totals) => host.Settle(epoch, totals);

    public Task<Claim[]> Claims(Epoch epoch) => host.Claims(epoch);

    public Task<ViewPage> View(Epoch epoch, int skip, bool thorough) => host.View(epoch, skip, thorough);

    public Task Install(Epoch epoch, Member[] nodes, CoordinatorView? coordinator) => host.Install(epoch, nodes, coordinator);

    public Task Sweep(Epoch epoch) => host.Sweep(epoch);

    private async Task<T> Call<T>(string method, Epoch epoch, params object[] arguments)
    {
        var tally = await host.Run(epoch, [new Envelope(NodeId.None, NodeId.None, new HostCall(method, epoch, arguments))]);
        return (T)((HostReply)tally.Traffic.Outcomes[0]).Value!;
    }
}

[GenerateSerializer, Immutable, Alias("overlay.HostCall")]
internal sealed record HostCall(string Method, Epoch Epoch, object[] Arguments) : Message
{
    public async Task<Tally> MakeOn(IStepHost host)
    {
        object? value = (Method, Arguments) switch
        {
            (nameof(host.Fence), [Layout layout]) => await host.Fence(layout),
            (nameof(host.LastCommit), []) => await host.LastCommit(Epoch),
            (nameof(host.Commit), [StepRecord record, bool withClaims]) => await host.Commit(Epoch, record, withClaims),
            (nameof(host.Names), [int skip]) => await host.Names(Epoch, skip),
            (nameof(host.ReadRegistry), [int page]) => await host.ReadRegistry(Epoch, page),
            (nameof(host.WriteRegistry), [RegistryPage page]) => await Nothing(host.WriteRegistry(Epoch, page)),
            (nameof(host.Renew), [Renewals renewals]) => await Nothing(host.Renew(Epoch, renewals)),
            (nameof(host.ReleaseSupervisor), []) => await host.ReleaseSupervisor(Epoch),
            _ => throw Invariant.Unknown(host, this),
        };
        return new Tally(new Traffic { Outcomes = { new HostReply(value) } }, []);
    }

    private static async Task<object?> Nothing(Task call)
    {
        await call;
        return null;
    }
}

[GenerateSerializer, Immutable, Alias("overlay.HostReply")]
internal sealed record HostReply(object? Value) : Outcome;
