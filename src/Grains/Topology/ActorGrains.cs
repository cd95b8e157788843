using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

internal interface INodeGrain : IResident, IRangeServer, IGrainWithStringKey;

internal interface ICoordinatorGrain : IResident, IGrainWithStringKey;

/// <summary>A member of an overlay. In the kinds that have no vertices it serves its own keys.</summary>
internal sealed class NodeGrain(LocalSilo silo) : ActorGrain(silo), INodeGrain
{
    public ValueTask<Answer> Serve(Operation operation) => ServeIf(IsInstalled, operation);
}

/// <summary>DEX's coordinator, on the silo of vertex 0, or a supervised overlay's supervisor.</summary>
internal sealed class CoordinatorGrain(LocalSilo silo) : ActorGrain(silo), ICoordinatorGrain;

/// <summary>The shell round one of a protocol's actors.</summary>
internal abstract class ActorGrain(LocalSilo silo) : PinnedGrain(silo), IResident
{
    private Resident? resident;

    protected bool IsInstalled => resident is not null;

    private Resident Resident => resident ??= new Resident(Overlay.Protocol, Random.Shared, Silo.Name);

    public Task<ActorState> Install(NodeId id, Identity? identity, ActorState? state) => Resident.Install(id, identity, state);

    public async Task<Handled> Handle(List<Envelope> envelopes, NodeId supervisor)
    {
        var handled = await Resident.Handle(envelopes, supervisor);
        foreach (var outcome in handled.Traffic.Outcomes)
        {
            if (outcome is Heard heard)
            {
                Overlay.Subscriptions.Post(envelopes[0].To, heard.Broadcast);
            }
        }

        return handled;
    }

    public Task<Sighting> Read() => Resident.Read();

    public Task Evict()
    {
        resident = null;
        DeactivateOnIdle();
        return Task.CompletedTask;
    }
}
