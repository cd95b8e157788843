namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// A lookup on its path through the p-cycle (section 4.4.4). Each vertex sends it over one of its own edges, and the last hands it
/// back to its node, which alone knows whether that cycle serves the key.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.LookupHop")]
internal sealed record LookupHop(Position Target, Leg Leg, Trail Trail) : VertexQuery
{
    public override Vertex Vertex => new(Leg.P, Leg.Path[Leg.At]);

    public override void Visit(VertexState vertex, Identity owner, NodeId from, IContext context)
    {
        var trail = from == owner.Id ? Trail : Trail.Then(owner.Name);
        if (Leg.At == Leg.Path.Length - 1)
        {
            context.Send(owner.Id, new Lookup(Target, Leg, trail));
        }
        else if (vertex.At(PCycle.Towards(Leg.P, Leg.Path[Leg.At], Leg.Path[Leg.At + 1])) is var next && next != NodeId.None)
        {
            context.Send(next, new LookupHop(Target, Leg with { At = Leg.At + 1 }, trail));
        }
    }
}
