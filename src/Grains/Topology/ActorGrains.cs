namespace OrleansOverlay.Grains;

internal interface IActorGrain : IResident, IGrainWithStringKey;

internal interface INodeGrain : IActorGrain, IRangeServer;

internal interface ICoordinatorGrain : IActorGrain;

/// <summary>A member of an overlay. In the kinds that have no vertices it serves its own keys.</summary>
[GrainType(TypeName)]
internal sealed class NodeGrain(OverlaySilo silo) : ActorGrain(silo), INodeGrain
{
    public const string TypeName = "overlay.node";

    public ValueTask<Answer> Serve(Operation operation) => ServeIf(IsInstalled, operation);
}

/// <summary>DEX's coordinator, on the silo of vertex 0, or a supervised overlay's supervisor.</summary>
[GrainType(TypeName)]
internal sealed class CoordinatorGrain(OverlaySilo silo) : ActorGrain(silo), ICoordinatorGrain
{
    public const string TypeName = "overlay.coordinator";
}

/// <summary>The shell round one of a protocol's actors.</summary>
internal abstract class ActorGrain(OverlaySilo silo) : PinnedGrain(silo), IActorGrain
{
    private Resident? resident;

    protected bool IsInstalled => resident is not null;

    /// <summary>A call that reaches the wrong silo, or a removed actor, brings an empty grain into being. It refuses, and goes.</summary>
    private Resident Resident
    {
        get
        {
            if (resident is null)
            {
                DeactivateOnIdle();
            }

            return resident ?? throw new OverlayException(Refusal.Unavailable, $"the node is not on {Silo.Name}");
        }
    }

    public Task<ActorState> Install(NodeId id, Identity? identity, ActorState? state)
    {
        resident ??= new Resident(Overlay.Protocol, Random.Shared, Silo.Name);
        return resident.Install(id, identity, state);
    }

    public Task<Handled> Handle(List<Envelope> envelopes) => Resident.Handle(envelopes);

    public Task<Sighting> Read() => Resident.Read();

    public Task Evict()
    {
        resident = null;
        DeactivateOnIdle();
        return Task.CompletedTask;
    }
}
