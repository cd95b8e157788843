using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

internal interface IVertexGrain : IRangeServer, IGrainWithStringKey
{
    /// <summary>Takes the vertex's state from the node that now owns it.</summary>
    Task Hold(VertexState state, NodeId owner);

    /// <returns>Null if the vertex is not here.</returns>
    Task<VertexView?> Read();

    /// <summary>The vertex has gone to another silo, or its cycle has been dropped.</summary>
    Task Release();
}

/// <summary>
/// One virtual vertex of DEX, on its owner's silo. It moves by an acknowledged hand-off, because Orleans' migration can drop state.
/// </summary>
internal sealed class VertexGrain(LocalSilo silo) : PinnedGrain(silo), IVertexGrain
{
    private VertexView? held;

    public Task Hold(VertexState state, NodeId owner)
    {
        held = new VertexView(state, owner, Silo.Name);
        return Task.CompletedTask;
    }

    public Task<VertexView?> Read()
    {
        if (held is null)
        {
            DeactivateOnIdle();
        }

        return Task.FromResult(held);
    }

    public ValueTask<Answer> Serve(Operation operation) => ServeIf(held is not null, operation);

    public Task Release()
    {
        held = null;
        DeactivateOnIdle();
        return Task.CompletedTask;
    }
}
