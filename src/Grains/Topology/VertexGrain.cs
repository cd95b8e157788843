using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

internal interface IVertexGrain : IVertexResident, IRangeServer, IGrainWithStringKey
{
    /// <summary>Takes the edge ends that a committed step has left the vertex with.</summary>
    /// <returns>Its <see cref="VertexResident"/>, which takes those of later steps without a call.</returns>
    Task<SameSilo> Hold(VertexState state, NodeId owner);

    /// <returns>Null if the vertex is not here.</returns>
    Task<VertexView?> Read();

    /// <summary>The vertex has gone to another silo, or its cycle has been dropped.</summary>
    Task Release();
}

/// <summary>
/// One virtual vertex of DEX, on its owner's silo. Lookups and the operations that follow them cross it, by its own edge ends.
/// A commit moves it, and not Orleans' migration, which can drop state.
/// </summary>
[GrainType(TypeName)]
internal sealed class VertexGrain(LocalSilo silo) : PinnedGrain(silo), IVertexGrain
{
    public const string TypeName = "overlay.vertex";

    private readonly VertexResident resident = new(Random.Shared, silo.Name);

    public Task<SameSilo> Hold(VertexState state, NodeId owner)
    {
        resident.Hold(state, owner);
        return Task.FromResult(new SameSilo { Value = resident });
    }

    public Task<VertexView?> Read()
    {
        GoIfEmpty();
        return Task.FromResult(resident.Held);
    }

    public Task<Handled> Handle(Envelope envelope, Identity owner)
    {
        GoIfEmpty();
        return resident.Handle(envelope, owner);
    }

    public ValueTask<Answer> Serve(Operation operation) => ServeIf(resident.Held is not null, operation);

    public Task Release()
    {
        resident.Release();
        GoIfEmpty();
        return Task.CompletedTask;
    }

    // A call to a vertex that has left brings an empty grain into being.
    private void GoIfEmpty()
    {
        if (resident.Held is null)
        {
            DeactivateOnIdle();
        }
    }
}
