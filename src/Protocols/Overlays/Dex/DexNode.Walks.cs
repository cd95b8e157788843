namespace OrleansOverlay.Protocols.Dex;

// Type-1 recovery (section 4.1). A node with too few vertices walks at random to one in Spare, and a vertex too many
// walks to a node in Low. Each node decides for itself as walks arrive, so parallel walks never break a load bound.
// While there are two cycles, a node also takes no vertex past the highest degree, and sheds one if a sweep takes it there.
internal sealed partial class DexNode
{
    /// <summary>Arranges to shed or seek vertices at the next quiet moments, if a load is out of bounds.</summary>
    private void Rebalance(Ticket ticket, IContext context)
    {
        var (hasExcess, hasShortfall) = (HasTooManyLinks(ticket), false);
        foreach (var p in ticket.Stage.Cycles)
        {
            hasExcess |= Excess(p, ticket) > 0;
            hasShortfall |= Shortfall(p, ticket) > 0;
        }

        if (hasExcess)
        {
            Schedule(ref InStep(context).Shedding, Moment.Shed);
        }

        if (hasShortfall)
        {
            Schedule(ref InStep(context).ToppingUp, Moment.TopUp);
        }

        void Schedule(ref Ticket? due, Moment moment)
        {
            if (due is null)
            {
                Wake.At(moment, context);
            }

            due = ticket;
        }
    }

    private int Shortfall(int p, Ticket ticket) =>
        (p == ticket.Stage.P ? ticket.Hurried : ticket.Stage.Sweep == Sweep.Build) ? 0 : Preset.Least - state.Load(p);

    private int Excess(int p, Ticket ticket) => IsDoomed(p, ticket) ? 0 : state.Load(p) - Preset.Most;

    /// <summary>One cycle alone never reaches the limit, and a hurried step leaves only one.</summary>
    private int LinkLimit(Ticket ticket) => ticket.Stage.HasTwoCycles && !ticket.Hurried ? Preset.LinkLimit(ticket.Nodes) : int.MaxValue;

    private bool HasTooManyLinks(Ticket ticket) => 3 * state.Table.Length > LinkLimit(ticket) && EdgeEnds() > LinkLimit(ticket);

    private bool HasLinksFor(Transfer transfer) =>
        3 * (state.Table.Length + transfer.Vertices.Length) <= LinkLimit(transfer.Ticket)
            || EdgeEnds() + transfer.Ticket.Stage.EdgeEnds(transfer.Vertices) <= LinkLimit(transfer.Ticket);

    /// <summary>Whether a cycle will be gone by the end of the step, so that a node may hold any amount of it meanwhile.</summary>
    private bool IsDoomed(int p, Ticket ticket) => ticket.Hurried && (p == ticket.Stage.P || Preset.IsFull(p, ticket.Nodes));

    private void TopUp(Ticket ticket, IContext context)
    {
        var start = state.Table.Length == 0 ? step!.Contact : Id;
        foreach (var p in ticket.Stage.Cycles)
        {
            for (var missing = Shortfall(p, ticket); missing > 0; missing--)
            {
                Tell(start, new Seek(ticket, p, Id), context);
            }
        }
    }

    private void Shed(Ticket ticket, IContext context)
    {
        List<Transfer> transfers = [];
        foreach (var p in ticket.Stage.Cycles)
        {
            while (Excess(p, ticket) > 0)
            {
                transfers.Add(Release(PickVertex(p, context.Random), ticket, context));
            }
        }

        while (HasTooManyLinks(ticket))
        {
            var (old, next) = (ticket.Stage.P, ticket.Stage.NextP);
            var p = state.Load(old) > state.Load(next) ? old : next;
            Invariant.Holds(state.Load(p) > Preset.Least, "the lowest loads fit within the highest degree");
            transfers.Add(Release(PickVertex(p, context.Random), ticket, context));
        }

        foreach (var transfer in transfers)
        {
            Walk(Id, new Offer(transfer), context);
        }
    }

    private void Walk(NodeId from, Seek seek, IContext context)
    {
        var (ticket, p, seeker, hops) = seek;
        var shortest = Preset.ShortestWalk(p);
        while (hops < shortest || state.Load(p) <= Preset.Least)
        {
            if (hops++ >= Preset.LongestWalk(p, ticket.Nodes))
            {
                context.Send(ticket.Coordinator, new GaveUp(seeker));
                return;
            }

            if (NextHop(from, isMixing: hops <= shortest, context.Random) is { } next)
            {
                context.Send(next, seek with { Hops = hops });
                return;
            }
        }

        context.Send(seeker, Release(PickVertex(p, context.Random), ticket, context));
    }

    private void Walk(NodeId from, Offer offer, IContext context)
    {
        var (transfer, hops) = offer;
        var (ticket, p) = (transfer.Ticket, transfer.Vertices[0].Vertex.P);
        var (shortest, ceiling) =
            IsDoomed(p, ticket) ? (0, int.MaxValue) : (Preset.ShortestWalk(p), ticket.Relaxed ? Preset.Most - 1 : Preset.LowMost);
        while (hops < shortest || state.Load(p) > ceiling || !HasLinksFor(transfer))
        {
            if (hops++ >= Preset.LongestWalk(p, ticket.Nodes))
            {
                // The sender keeps the vertex for now, so that the cycle is whole for a count or a rebuild.
                context.Send(transfer.Sender, transfer);
                context.Send(ticket.Coordinator, new GaveUp(transfer.Sender));
                return;
            }

            if (NextHop(from, isMixing: hops <= shortest, context.Random) is { } next)
            {
                context.Send(next, offer with { Hops = hops });
                return;
            }
        }

        Accept(transfer, context);

        // The vertex may come from behind the switch, which this node has then heard of with too little of the new cycle.
        if (ticket.Stage.Sweep == Sweep.Switch)
        {
            Rebalance(ticket, context);
        }
    }

    /// <summary>A walk first gets away from where it began, as fast as it can. From then on it is a simple random walk.</summary>
    private NodeId? NextHop(NodeId from, bool isMixing, Random random) =>
        (isMixing ? RandomEdgeOnward(from, random) : null) ?? RandomEdge(random);

    /// <returns>Null at a dead end, where no edge leads to a third node.</returns>
    private NodeId? RandomEdgeOnward(NodeId from, Random random)
    {
        var ends = 3 * state.Table.Length;
        var first = random.Next(ends);
        for (var i = first; i < first + ends; i++)
        {
            if (state.Table[i % ends / 3].At((End)(i % 3)) is var far && far != Id && far != NodeId.None && far != from)
            {
                return far;
            }
        }

        return null;
    }

    /// <returns>Null for a loop or a cut edge, where the walk stays at this node and costs no message.</returns>
    private NodeId? RandomEdge(Random random)
    {
        var (slot, end) = Math.DivRem(random.Next(3 * state.Table.Length), 3);
        return state.Table[slot].At((End)end) is var far && far != Id && far != NodeId.None ? far : null;
    }
}
