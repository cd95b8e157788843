namespace OrleansOverlay.Protocols.Dex;

// Deletions (section 4.1 and appendix B). A departed node hands nothing over. Its neighbours tell one of them, the executor,
// which of their edges were cut; the executor works out the lost vertices, and sends each on a walk of its own.
internal sealed partial class DexNode
{
    private void Announce(Departed departed, IContext context)
    {
        foreach (var neighbor in state.Neighbors().Where(neighbor => !departed.Heirs.ContainsKey(neighbor)))
        {
            context.Send(neighbor, departed);
        }
    }

    private void Testify(Departed departed, IContext context)
    {
        List<CutEdge> cut = [];
        foreach (var entry in state.Table)
        {
            foreach (var end in Ends.All)
            {
                if (departed.Heirs.ContainsKey(entry.At(end)))
                {
                    cut.Add(new CutEdge(dex.Across(entry.Vertex, end), end.Opposite(), entry.At(end)));
                    state = state.Wire(entry.Vertex, end, NodeId.None);
                }
            }
        }

        if (cut.Count > 0)
        {
            var ledger = replica is not null && departed.Heirs.ContainsKey(replica.Host) ? replica.Ledger : null;
            Tell(departed.Heirs.First().Value, new Testimony(departed.Heirs.Count, [.. cut], ledger), context);
        }
    }

    private void Hear(NodeId witness, Testimony testimony, IContext context)
    {
        var busy = Busy(context);
        if (busy.Estate is null)
        {
            busy.Estate = new Estate(dex, Id, testimony.Departures);
            Wake.At(Moment.Inquest, context);
        }

        busy.Estate.Add(witness, testimony);
    }

    private void NotifyCoordinator(IContext context)
    {
        var estate = chores!.Estate!;
        var notice = new DepartureNotice(Id, estate.Departures);
        if (estate.Ledger is { } ledger)
        {
            context.Send(Id.Coordinator, new Appoint(ledger, notice));
            return;
        }

        // The notice joins the path just after its last lost vertex, and meets only survivors from there on.
        var (p, path) = (state.Stage.Main, PathToZero());
        var lost = estate.LostVertices(p, new Stage(p));
        var last = Array.FindLastIndex(path, lost.ContainsKey);
        var start = last < 0 ? Id : lost[path[last]].At(PCycle.Towards(p, path[last], path[last + 1]));
        Tell(start, new Routed(p, path, last + 1, notice), context);
    }

    private void Distribute(Ticket ticket, IContext context)
    {
        var (estate, stage) = (chores!.Estate!, ticket.Stage);
        List<VertexState> lost = [];
        foreach (var p in stage.Cycles)
        {
            VertexState[] vertices = [.. estate.LostVertices(p, stage).Values];
            lost.AddRange(vertices);
            var tally = estate.TallyOf(vertices.Select(entry => entry.Vertex).Where(vertex => !stage.IsPlanned(vertex)));
            if (tally != default(SetSizes))
            {
                context.Send(ticket.Coordinator, tally is { } known ? new LoadChanged(p, default(SetSizes) - known) : new Recount());
            }
        }

        // The old cycle comes first, so each carrier leads its group.
        foreach (var group in lost.GroupBy(entry => stage.Carrier(entry.Vertex)))
        {
            var transfer = new Transfer(ticket, Id, [.. group]);
            if (group.Key.Index == 0)
            {
                Accept(transfer, context);
                Rebalance(ticket, context);
            }
            else
            {
                context.Send(estate.WitnessOf(group.Key), new Offer(transfer));
            }
        }
    }
}
