namespace OrleansOverlay.Protocols.Dex;

// Type-2 recovery (sections 4.2 and 4.4): what a node does when a sweep makes it active. Inflation and deflation differ only
// in the size of a cloud, and the simplified rebuild is the staggered one with the whole cycle as one slice.
// A sweep passes the owner of every vertex, so all whom a slice concerns have learned its stage when the step ends.
internal sealed partial class DexNode
{
    private void BecomeActive(Activate activate, IContext context)
    {
        var (ticket, p, x, to) = activate;
        Invariant.Holds(state.Find(new Vertex(p, x)) >= 0, "a sweep comes to the owner of its next vertex");
        Learn(ticket, context);
        var next = Id;
        for (; x < to && next == Id; x++)
        {
            next = state.Table[state.Find(new Vertex(p, x))].Next;
        }

        if (x < to)
        {
            context.Send(next, new Activate(ticket, p, x, to));
        }

        Rebalance(ticket, context);
    }

    /// <summary>Catches up with the rebuild. A node that hears of the last sweep drops its old vertices, however it hears.</summary>
    private void Learn(Ticket ticket, IContext context)
    {
        var stage = ticket.Stage;
        if (stage != state.Stage)
        {
            Invariant.Holds(stage.IsAfter(state.Stage) || state.Table.Length == 0, "a node's stage only moves on");
            var sets = Sets(stage);
            state.Stage = stage;
            ReportSets(sets, ticket, context);
        }

        if (stage.Sweep == Sweep.Drop && state.Load(stage.P) > 0)
        {
            DropCycle(stage.P, context);
        }
    }

    private void DropCycle(int p, IContext context)
    {
        var table = state.Table.ToArray();
        for (var slot = table.Length - 1; slot >= 0; slot--)
        {
            if (table[slot].Vertex.P == p)
            {
                Edit(context).TakeOut(slot);
            }
        }

        foreach (ref readonly var entry in table.AsSpan())
        {
            if (entry.Vertex.P == p)
            {
                AnnounceOwner(entry, NodeId.None, context);
            }
        }
    }
}
