using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

internal interface IVertexGrain : IRangeServer, IGrainWithStringKey
{
    /// <summary>Takes the edge ends that the last commit has left the vertex with.</summary>
    Task Hold(VertexState state, NodeId owner);

    /// <summary>Passes on a query that crosses the vertex.</summary>
    /// <returns>Null if it does not hold the vertex for this owner.</returns>
    Task<Handled?> Cross(Envelope query, Identity owner);

    /// <returns>Null if it holds nothing.</returns>
    Task<VertexView?> Read();

    /// <summary>The vertex has gone to another silo, or its cycle has been dropped.</summary>
    Task Release();
}

/// <summary>
/// One virtual vertex of DEX, on its owner's silo. Lookups and the operations that follow them cross it, by its own edge ends.
/// The first of them activates it, and it goes when it is idle or has moved.
/// </summary>
[GrainType(TypeName), CollectionAgeLimit(Minutes = 5)]
internal sealed class VertexGrain(OverlaySilo silo) : PlacedGrain(silo), IVertexGrain
{
    public const string TypeName = "overlay.vertex";

    private VertexView? held;

    public Task Hold(VertexState state, NodeId owner)
    {
        held = new VertexView(state, owner, Silo.Name);
        return Task.CompletedTask;
    }

    public Task<Handled?> Cross(Envelope query, Identity owner)
    {
        if (held is null || held.Owner != owner.Id)
        {
            Release();
            return Task.FromResult<Handled?>(null);
        }

        List<Envelope> sent = [];
        var mailroom = new Mailroom(Random.Shared, NodeId.None, sent);
        mailroom.Deliver(held.State, owner, query);
        return Task.FromResult<Handled?>(new Handled(sent, mailroom.Traffic, Changed: null, Retired: false));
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
