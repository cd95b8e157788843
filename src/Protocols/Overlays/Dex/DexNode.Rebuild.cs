namespace OrleansOverlay.Protocols.Dex;

// Type-2 recovery (sections 4.2 and 4.4): what a node does when a sweep makes it active. Inflation and deflation differ only
// in the size of a cloud, and the simplified rebuild is the staggered one with the whole cycle as one slice.
internal sealed partial class DexNode
{
    /// <summary>A longer slice is halved, so that a sweep of any length takes O(log² p) rounds.</summary>
    private const int LongestRelay = 64;

    private void BecomeActive(Activate activate, IContext context)
    {
        var (ticket, p, x, to) = activate;
        if (state.Find(new Vertex(p, x)) < 0)
        {
            // The coordinator hands a slice to its own node, which owns vertex 0.
            Forward(p, [.. dex.Cycle(p).Paths.ToZero(x).Reverse()], 0, activate, context);
            return;
        }

        Learn(ticket, context);
        while (to - x > LongestRelay)
        {
            var middle = (x + to) / 2;
            Forward(p, dex.Cycle(p).Paths.Short(x, middle), 0, new Activate(ticket, p, middle, to), context);
            to = middle;
        }

        var next = Id;
        for (; x < to && next == Id; x++)
        {
            if (ticket.Stage.Sweep == Sweep.Build)
            {
                BuildCloud(x, ticket, context);
            }

            next = state.Table[state.Find(new Vertex(p, x))].Next;
        }

        if (x < to)
        {
            context.Send(next, new Activate(ticket, p, x, to));
        }

        Rebalance(ticket, context);
    }

    private void BuildCloud(int x, Ticket ticket, IContext context)
    {
        var stage = ticket.Stage;
        for (var y = stage.CloudStart(x); y < stage.CloudStart(x + 1); y++)
        {
            var vertex = new Vertex(stage.NextP, y);
            if (state.Find(vertex) < 0)
            {
                Commit(state with { Table = [.. state.Table, vertex.Unwired()] }, ticket, context);
            }

            // The lower vertex of an edge asks for it, since it is built first.
            foreach (var end in Ends.All)
            {
                var far = dex.Across(vertex, end);
                if (far == vertex)
                {
                    state = state.Wire(vertex, end, Id);
                }
                else if (far.Index > y)
                {
                    var path = dex.Cycle(stage.P).Paths.Short(x, stage.Source(far.Index));
                    Forward(stage.P, path, 0, new Connect(ticket, far, end.Opposite(), Id), context);
                }
            }

            if (y - stage.CloudStart(x) >= Preset.KeptOfCloud)
            {
                InStep(context).Scattering.Add(vertex);
            }
        }
    }

    private void Answer(Connect connect, IContext context)
    {
        var (ticket, vertex, end, asker) = connect;
        Learn(ticket, context);
        Commit(state.Wire(vertex, end, asker), ticket, context);
        Tell(asker, new Repoint(dex.Across(vertex, end), end.Opposite(), Id), context);
    }

    /// <summary>Catches up with the rebuild. A node that hears of the last sweep drops its old vertices, however it hears.</summary>
    private void Learn(Ticket ticket, IContext context)
    {
        var (stage, table) = (ticket.Stage, state.Table);
        if (stage == state.Stage)
        {
            return;
        }

        Invariant.Holds(stage.IsAfter(state.Stage) || state.Table.Length == 0, "a node's stage only moves on");
        var dropped = stage.Sweep == Sweep.Drop ? Array.FindAll(table, entry => entry.Vertex.P == stage.P) : [];
        var kept = dropped.Length == 0 ? table : Array.FindAll(table, entry => entry.Vertex.P != stage.P);
        Commit(state with { Stage = stage, Table = kept }, ticket, context);
        foreach (var entry in dropped)
        {
            AnnounceOwner(entry, NodeId.None, context);
        }
    }
}
