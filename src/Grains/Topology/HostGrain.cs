using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

[Alias("overlay.IHostGrain")]
internal interface IHostGrain : IOverlayHost, IGrainWithStringKey
{
    /// <summary>Those of these nodes that the last commit left here.</summary>
    [Alias("Members")]
    Task<Member[]> Members(NodeId[] nodes);

    /// <summary>The same without their states, which a watcher of their neighbours has no use for.</summary>
    [Alias("Identities")]
    [return: Immutable]
    Task<Identity[]> Identities([Immutable] NodeId[] nodes);

    /// <summary>One of this silo's nodes as the last step left it.</summary>
    [Alias("AtRest")]
    Task<NodeAtRest?> AtRest(NodeId node);

    /// <summary>Passes an operation to the grain that serves its key for this node: one of its vertices, or the node itself.</summary>
    [Alias("Serve")]
    ValueTask<Answer> Serve(NodeId owner, Operation operation);

    [Alias("Close"), ResponseTimeout("00:10:00")]
    Task Close();
}

/// <summary>One silo's share of an overlay: the shell round an <see cref="OverlayHost"/>.</summary>
[Reentrant, GrainType("overlay.host")]
internal sealed class HostGrain(OverlaySilo silo, SiloDrain drain, ILogger<HostGrain> log) : PinnedGrain(silo), IHostGrain
{
    private OverlayHost? host;

    private OverlayHost Host => host ??= NewHost(Overlay);

    private GrainResidence Residence => field ??= new(Overlay, id => Host.AtRest(id)?.Member);

    public Task<HostReport> Survey() => Host.Survey();

    public async Task<FenceReport> Fence(Layout layout)
    {
        await Silo.CatchUp(layout.Epoch.Membership);
        return await Host.Fence(layout);
    }

    public Task<RegistryPage> Salvage(Epoch epoch, int page) => Host.Salvage(epoch, page);

    public Task<Mailbag[]> Resume(Epoch epoch, StepRecord last, SlotTable slots) => Host.Resume(epoch, last, slots);

    public Task Receive(Epoch epoch, Migrant[] migrants, Mailbag[] mail) => Host.Receive(epoch, migrants, mail);

    public Task<RegistryPage> ChangedStates(Epoch epoch, int page) => Host.ChangedStates(epoch, page);

    public Task<int> Commit(Epoch epoch, StepRecord record) => Host.Commit(epoch, record);

    public Task Spawn(Epoch epoch, Identity[] nodes) => Host.Spawn(epoch, nodes);

    public Task<NodeId[][]> NeighborsOf(Epoch epoch, NodeId[] nodes) => Host.NeighborsOf(epoch, nodes);

    public Task<NodeId[]> Amend(Epoch epoch, Identity node) => Host.Amend(epoch, node);

    public Task Remove(Epoch epoch, NodeId[] nodes) => Host.Remove(epoch, nodes);

    public Task<Tally> Run(Epoch epoch, Envelope[] envelopes) => Host.Run(epoch, envelopes);

    public Task<Tally> Ask(NodeId from, Query query) => Host.Ask(from, query);

    public void Deliver(Parcel parcel) => Host.Deliver(parcel);

    public Task<long?> Progress(Epoch epoch) => Host.Progress(epoch);

    public Task<ViewPage> View(Epoch epoch, int skip, bool thorough) => Host.View(epoch, skip, thorough);

    public Task Install(Epoch epoch, Member[] nodes, CoordinatorView? coordinator) => Host.Install(epoch, nodes, coordinator);

    public Task Sweep(Epoch epoch) => Host.Sweep(epoch);

    public Task<Member[]> Members(NodeId[] nodes) =>
        Task.FromResult(nodes.Select(Host.AsNeighbor).OfType<Member>().Select(Here).ToArray());

    public Task<Identity[]> Identities(NodeId[] nodes) =>
        Task.FromResult(nodes.Select(id => Host.AsNeighbor(id)?.Identity).OfType<Identity>().ToArray());

    public Task<NodeAtRest?> AtRest(NodeId node) => Task.FromResult(Host.AtRest(node));

    public ValueTask<Answer> Serve(NodeId owner, Operation operation)
    {
        var state = Host.AtRest(owner)?.Member.State;
        if (state is not IVertexOwner node)
        {
            return state is null ? new(new Answer(Verdict.Busy)) : Overlay.Node(owner).Serve(operation);
        }

        var point = Overlay.Protocol.Locate(operation.Key).Point;
        var serving = node.Vertices.Select(entry => entry.Vertex)
            .Where(vertex => Math.BigMul(point, (ulong)vertex.P, out _) == (ulong)vertex.Index).ToList();
        return serving is [var first, ..] ? Residence.Serve(first, owner, operation) : new(new Answer(Verdict.Busy));
    }

    public async Task Close()
    {
        await (host?.Close() ?? Task.CompletedTask);
        DeactivateOnIdle();
    }

    private Member Here(Member member) => member with { Silo = Silo.Name, Host = Silo.Id };

    private OverlayHost NewHost(LocalOverlay overlay)
    {
        var created = new OverlayHost(Silo.Describe, Residence, overlay.HostOn, overlay.Hosting, TimeProvider.System, Random.Shared);

        // The others take the silo's end as a death, which they can heal.
        created.Halted += violation =>
        {
            Silo.Halted = violation.Message;
            log.HostViolated(overlay.Info.Name, violation);
            drain.Fail(violation.Message, drainFor: TimeSpan.Zero);
        };
        return created;
    }
}
