using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>One vertex, as its own host calls it.</summary>
internal interface IVertexResident
{
    Task<Handled> Handle(Envelope envelope, Identity owner);
}

/// <summary>Holds a vertex's committed edge ends, and passes on the queries that cross it. A vertex's grain is a shell round one.</summary>
internal sealed class VertexResident(Random random) : IVertexResident
{
    /// <summary>Null while the vertex is on another host.</summary>
    public VertexView? Held { get; set; }

    public Task<Handled> Handle(Envelope envelope, Identity owner)
    {
        List<Envelope> sent = [];
        var mailroom = new Mailroom(random, NodeId.None, sent);
        if (Held?.Owner == owner.Id)
        {
            mailroom.Deliver(Held.State, owner, envelope);
        }

        return Task.FromResult(new Handled(sent, mailroom.Traffic, null, Retired: false));
    }
}
