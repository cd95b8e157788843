namespace OrleansOverlay.Protocols.Dex;

// Deletions (section 4.1 and appendix B). A departed node hands nothing over, so leaves and crashes have one repair.
// Each survivor reports its cut edges to the executors of the lost vertices. Once all is quiet the coordinator is told, and
// answers with the stage. The executors then work out all that was lost, and send each vertex on a walk of its own.
// No step of this needs the survivors to be connected: they meet at the executors, whose addresses all of them were given.
internal sealed partial class DexNode
{
    private void AnnounceLeaving(Departed departed, IContext context)
    {
        var leaving = new Leaving(Batch.Of(departed));
        if (state.Replica?.Host == Id)
        {
            HandOverLedger(leaving.Batch, context);
        }

        foreach (var neighbor in Neighbors())
        {
            if (!departed.Heirs.ContainsKey(neighbor))
            {
                context.Send(neighbor, leaving);
            }
        }
    }

    private void ReportCutEdges(Batch batch, Func<NodeId, bool> hasDeparted, IContext context)
    {
        if (state.Replica is { } replica && hasDeparted(replica.Host))
        {
            HandOverLedger(batch, context);
        }

        foreach (var entry in state.Table)
        {
            foreach (var end in Ends.All)
            {
                if (hasDeparted(entry.At(end)))
                {
                    var lost = dex.Across(entry.Vertex, end);
                    Edit(context).Wire(entry.Vertex, end, NodeId.None);
                    Tell(batch.ExecutorOf(lost), new EdgeCut(batch, lost, end.Opposite(), entry.At(end)), context);
                }
            }
        }
    }

    /// <summary>This node's share of a repair whose cut edges are still coming in.</summary>
    private Executor AsExecutor(Batch batch, IContext context)
    {
        var now = InStep(context);
        if (now.Executor is null && batch.First == Id)
        {
            Wake.At(Moment.EdgesReported, context);
        }
        else if (now.Executor is null)
        {
            context.Send(batch.First, new RepairBegun(batch));
        }

        return now.Executor ??= new Executor(dex, Id, batch);
    }

    /// <summary>This node's share of a repair that the coordinator has ordered. Another executor may bring the order first.</summary>
    private Executor AsExecutor(Rehome order, IContext context)
    {
        var executor = InStep(context).Executor ??= new Executor(dex, Id, order.Batch);
        if (executor.Order is null && order.Batch.Departures > 1)
        {
            Wake.At(Moment.VerticesFound, context);
        }

        executor.Order = order;
        return executor;
    }

    private void FindLostVertices(Rehome order, IContext context)
    {
        AsExecutor(order, context).RestoreReported(context);

        // One departure has one executor, which has nobody to wait for.
        if (order.Batch.Departures == 1)
        {
            RehomeLostVertices(context);
        }
    }

    private void RehomeLostVertices(IContext context)
    {
        var executor = step!.Executor!;
        executor.ReportLoads(context);
        var transfers = executor.Transfers();
        context.Report(new Rehomed(transfers.Count));
        foreach (var transfer in transfers)
        {
            var vertex = transfer.Vertices[0].Vertex;
            if (vertex.Index == 0)
            {
                Invariant.Holds(transfer.Ticket.Coordinator == Id.Coordinator, "vertex 0 goes to the new coordinator's node");
                Accept(transfer, context);
                Rebalance(transfer.Ticket, context);
            }
            else
            {
                context.Send(executor.StartOf(vertex), new Offer(transfer));
            }
        }
    }
}
