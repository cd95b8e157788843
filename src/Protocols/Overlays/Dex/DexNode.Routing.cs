namespace OrleansOverlay.Protocols.Dex;

// Routing (section 4.4.4). The first node works out a path in the p-cycle, and each vertex on it knows who owns the next.
internal sealed partial class DexNode
{
    /// <summary>A lookup needs two while keys switch cycles. A third allows for a step that overtakes it.</summary>
    private const int MaxLegs = 3;

    /// <summary>The next other node on a lookup's way, for a caller that follows it node by node.</summary>
    public override Hop? Route(Position target, RouteProgress? progress, Random random)
    {
        if (Serves(state.Stage.P, target) || Serves(state.Stage.NextP, target))
        {
            return new Hop(Id);
        }

        for (var leg = progress as Leg ?? NewLeg(null, target); leg is not null; leg = NewLeg(leg, target))
        {
            if (NextOnPath(leg.P, leg.Path, leg.At) is var (next, at) && next != Id && next != NodeId.None)
            {
                return new Hop(next, leg with { At = at });
            }
        }

        return null;
    }

    internal override void Carry(Lookup lookup, NodeId from, IContext context)
    {
        var (target, trail) = (lookup.Target, lookup.Trail ?? new Trail(0, [Name]));
        if (Serves(state.Stage.P, target) || Serves(state.Stage.NextP, target))
        {
            context.Report(new Arrived(Identity, trail));
        }
        else if (NewLeg(lookup.Progress as Leg, target) is { } leg)
        {
            context.Send(Id, new LookupHop(target, leg, trail));
        }
    }

    private Leg? NewLeg(Leg? last, Position target)
    {
        // A path that ends at a vertex which does not serve the key was in the wrong one of two cycles.
        var stage = state.Stage;
        var wrongCycle = last is not null && stage.IsRebuilding && state.Find(new Vertex(last.P, last.Path[^1])) >= 0;
        var p = !wrongCycle ? stage.Main : last!.P == stage.P ? stage.NextP : stage.P;
        var to = PCycle.IndexAt(p, target.Point);
        return last?.Number >= MaxLegs || state.Load(p) == 0
            ? null
            : new Leg(p, dex.Cycle(p).Paths.Shortest(state.Table.Indexes(p, stage), to), 0, (last?.Number ?? 0) + 1);
    }

    private bool Serves(int p, Position target)
    {
        var vertex = new Vertex(p, PCycle.IndexAt(p, target.Point));
        return state.Find(vertex) >= 0 && state.Stage.RangeOf(vertex)?.Contains(target) == true;
    }

    /// <summary>Follows a path for as long as it stays on this node.</summary>
    /// <returns>This node if the path ends here, and nobody if it is broken.</returns>
    private (NodeId Next, int At) NextOnPath(int p, int[] path, int at)
    {
        var next = Id;
        while (next == Id && at < path.Length - 1)
        {
            var slot = state.Find(new Vertex(p, path[at]));
            next = slot < 0 ? NodeId.None : state.Table[slot].At(PCycle.Towards(p, path[at], path[at + 1]));
            at++;
        }

        return (next, at);
    }
}
