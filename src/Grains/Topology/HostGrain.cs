using Orleans.Concurrency;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

internal interface IHostGrain : IOverlayHost, IGrainWithStringKey
{
    /// <summary>Those of these nodes that run here.</summary>
    Task<Member[]> Members(NodeId[] nodes);

    /// <summary>One of this silo's nodes as the last step left it.</summary>
    Task<Member?> AtRest(NodeId node);

    /// <summary>Passes an operation to the grain that serves its key for this node: one of its vertices, or the node itself.</summary>
    ValueTask<Answer> Serve(NodeId owner, Operation operation);

    [ResponseTimeout("00:10:00")]
    Task Close();
}

/// <summary>One silo's share of an overlay: the shell round an <see cref="OverlayHost"/>.</summary>
[Reentrant]
internal sealed class HostGrain(LocalSilo silo) : PinnedGrain(silo), IHostGrain
{
    private OverlayHost? host;

    private OverlayHost Host =>
        host ??= new OverlayHost(Silo.Describe, new GrainResidence(Overlay), Overlay.HostOn, TimeProvider.System, Random.Shared);

    public Task<HostReport> Survey() => Host.Survey();

    public async Task Adopt(Layout layout)
    {
        await Silo.CatchUp(layout.Epoch.Membership);
        await Host.Adopt(layout);
    }

    public Task Spawn(Epoch epoch, Identity[] nodes) => Host.Spawn(epoch, nodes);

    public Task<NodeId[][]> NeighborsOf(Epoch epoch, NodeId[] nodes) => Host.NeighborsOf(epoch, nodes);

    public Task Remove(Epoch epoch, NodeId[] nodes) => Host.Remove(epoch, nodes);

    public Task<Tally> Run(Epoch epoch, Envelope[] envelopes) => Host.Run(epoch, envelopes);

    public Task<Tally> Ask(NodeId from, Query query) => Host.Ask(from, query);

    public void Deliver(Parcel parcel) => Host.Deliver(parcel);

    public Task<long?> Progress(Epoch epoch) => Host.Progress(epoch);

    public Task<Settlement> Settle(Epoch epoch, Totals totals) => Host.Settle(epoch, totals);

    public Task<Claim[]> Claims(Epoch epoch) => Host.Claims(epoch);

    public Task<ViewPage> View(Epoch epoch, int skip, bool thorough) => Host.View(epoch, skip, thorough);

    public Task Install(Epoch epoch, Member[] nodes, CoordinatorView? coordinator) => Host.Install(epoch, nodes, coordinator);

    public Task Sweep(Epoch epoch) => Host.Sweep(epoch);

    public Task<Member[]> Members(NodeId[] nodes) =>
        Task.FromResult(nodes.Select(Host.Find).OfType<Member>().Select(member => member with { Silo = Silo.Name }).ToArray());

    public Task<Member?> AtRest(NodeId node) => Task.FromResult(Host.AtRest(node));

    public ValueTask<Answer> Serve(NodeId owner, Operation operation)
    {
        var point = Overlay.Protocol.Locate(operation.Key).Point;
        IRangeServer? server = Host.Find(owner)?.State switch
        {
            null => null,
            IVertexOwner node => node.Vertices.Select(state => state.Vertex)
                .Where(vertex => Math.BigMul(point, (ulong)vertex.P, out _) == (ulong)vertex.Index).Select(Overlay.Vertex).FirstOrDefault(),
            _ => Overlay.Node(owner),
        };
        return server?.Serve(operation) ?? new(new Answer(Verdict.Busy));
    }

    public async Task Close()
    {
        await (host?.Close() ?? Task.CompletedTask);
        DeactivateOnIdle();
    }
}
