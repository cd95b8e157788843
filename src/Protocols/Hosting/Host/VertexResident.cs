using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>One vertex, as its own host calls it.</summary>
internal interface IVertexResident
{
    Task<Handled> Handle(Envelope envelope, Identity owner);
}

/// <summary>Holds a vertex's committed edge ends, and passes on the queries that cross it. A vertex's grain is a shell round one.</summary>
internal sealed class VertexResident(Random random, string silo) : IVertexResident
{
    /// <summary>Null while the vertex is on another host. It is replaced whole, so any thread may read it.</summary>
    public VertexView? Held { get; private set; }

    public void Hold(in VertexState state, NodeId owner)
    {
        if (Held is not { } held || held.Owner != owner || held.State != state)
        {
            Held = new VertexView(state, owner, silo);
        }
    }

    public void Release() => Held = null;

    public Task<Handled> Handle(Envelope envelope, Identity owner)
    {
        List<Envelope> sent = [];
        var mailroom = new Mailroom(random, NodeId.None, sent);
        if (Held is { } held && held.Owner == owner.Id)
        {
            mailroom.Deliver(held.State, owner, envelope);
        }

        return Task.FromResult(new Handled(sent, mailroom.Traffic, null, Retired: false));
    }
}
