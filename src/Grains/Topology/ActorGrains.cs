namespace OrleansOverlay.Grains;

internal interface IActorGrain : IResident, IGrainWithStringKey
{
    /// <summary>Its <see cref="Resident"/>, to which the silo's host then hands messages without a call for each.</summary>
    Task<SameSilo> Share();
}

internal interface INodeGrain : IActorGrain, IRangeServer;

internal interface ICoordinatorGrain : IActorGrain;

/// <summary>A member of an overlay. In the kinds that have no vertices it serves its own keys.</summary>
[GrainType(TypeName)]
internal sealed class NodeGrain(LocalSilo silo) : ActorGrain(silo), INodeGrain
{
    public const string TypeName = "overlay.node";

    public ValueTask<Answer> Serve(Operation operation) => ServeIf(IsInstalled, operation);
}

/// <summary>DEX's coordinator, on the silo of vertex 0, or a supervised overlay's supervisor.</summary>
[GrainType("overlay.coordinator")]
internal sealed class CoordinatorGrain(LocalSilo silo) : ActorGrain(silo), ICoordinatorGrain;

/// <summary>The shell round one of a protocol's actors.</summary>
internal abstract class ActorGrain(LocalSilo silo) : PinnedGrain(silo), IActorGrain
{
    private Resident? resident;

    protected bool IsInstalled => resident is not null;

    private Resident Resident => resident ??= new Resident(Overlay.Protocol, Random.Shared, Silo.Name);

    public Task<SameSilo> Share() => Task.FromResult(new SameSilo { Value = Resident });

    public Task<ActorState> Install(NodeId id, Identity? identity, ActorState? state) => Resident.Install(id, identity, state);

    public Task<Handled> Handle(List<Envelope> envelopes, NodeId supervisor) => Resident.Handle(envelopes, supervisor);

    public Task<Sighting> Read() => Resident.Read();

    public Task Evict()
    {
        resident = null;
        DeactivateOnIdle();
        return Task.CompletedTask;
    }
}
