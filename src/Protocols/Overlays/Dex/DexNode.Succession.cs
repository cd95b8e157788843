namespace OrleansOverlay.Protocols.Dex;

// Finding the coordinator after a departure, or replacing it (section 4.4). The first executor does this once every cut edge
// is reported, and before any vertex moves. So there is exactly one notice, and a new coordinator only if vertex 0 is lost.
//
// If every copy of the ledger has gone too, the latest stage that any survivor knows takes its place. That is safe because
// a node learns the stage whenever the rebuild changes what it holds: whatever happened later, happened only to the dead.
internal sealed partial class DexNode
{
    /// <summary>Keeps a copy of the ledger. The coordinator's own node passes it on to its neighbours.</summary>
    private void Keep(Replica replica, IContext context)
    {
        state = state with { Replica = replica };
        if (replica.Host == Id)
        {
            foreach (var neighbor in state.Neighbors())
            {
                context.Send(neighbor, replica);
            }
        }
    }

    private void NotifyCoordinator(IContext context)
    {
        var executor = step!.Executor!;
        if (executor.SavedLedger is { } ledger)
        {
            context.Send(Id.Coordinator, new Appoint(ledger, new DepartureNotice(executor.Batch)));
        }
        else
        {
            Follow(new Detour(executor.Batch, state.Stage.Main, PathToZero(), 0), context);
        }
    }

    private void Follow(Detour detour, IContext context)
    {
        var (batch, p, path, at) = detour;
        while (at < path.Length - 1)
        {
            var (here, there) = (new Vertex(p, path[at]), new Vertex(p, path[++at]));
            var edges = state.Find(here) is >= 0 and var slot ? state.Table[slot] : step?.Executor?.ReportedEdges(here) ?? here.Unwired();
            var owner = edges.At(PCycle.Towards(p, here.Index, there.Index));
            var next = owner == NodeId.None ? batch.ExecutorOf(there) : owner;
            if (next != Id)
            {
                context.Send(next, detour with { At = at });
                return;
            }
        }

        if (state.Find(new Vertex(p, 0)) >= 0)
        {
            context.Send(Id.Coordinator, new DepartureNotice(batch));
            return;
        }

        step!.Executor!.LatestStage = state.Stage;
        Wake.At(Moment.StagePolled, context);
        foreach (var executor in batch.Executors)
        {
            Tell(executor, new StagePoll(batch, state.Stage), context);
        }
    }

    /// <summary>Each piece of the broken overlay has a node that reported a cut edge, so the poll reaches every survivor.</summary>
    private void Relay(StagePoll poll, IContext context)
    {
        var now = InStep(context);
        if (now.WasPolled)
        {
            return;
        }

        now.WasPolled = true;
        if (state.Stage.IsAfter(poll.Latest))
        {
            poll = poll with { Latest = state.Stage };
            Tell(poll.Batch.First, new LaterStage(state.Stage), context);
        }

        foreach (var node in state.Neighbors().Union(now.Executor?.Witnesses ?? []))
        {
            context.Send(node, poll);
        }
    }

    private void NoteStage(Stage stage)
    {
        var executor = step!.Executor!;
        executor.LatestStage = stage.IsAfter(executor.LatestStage!) ? stage : executor.LatestStage;
    }

    private void AppointFromPoll(IContext context)
    {
        var executor = step!.Executor!;
        var batch = executor.Batch;
        Invariant.Holds(batch.Survivors is not null, "a coordinator that leaves has a neighbour that stays");
        executor.SavedLedger = new Ledger(batch.Survivors.Value + batch.Departures, executor.LatestStage!, default);
        context.Send(Id.Coordinator, new Appoint(executor.SavedLedger, new DepartureNotice(batch), IsCounted: false));
    }
}
