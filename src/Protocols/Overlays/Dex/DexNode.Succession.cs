namespace OrleansOverlay.Protocols.Dex;

// Finding the coordinator after a departure, or replacing it (section 4.4). The first executor does this once every cut edge
// is reported, and before any vertex moves. So there is exactly one notice, and a new coordinator only if vertex 0 is lost.
//
// If every copy of the ledger has gone too, the latest stage that any survivor knows takes its place. That is safe because
// a node learns the stage whenever the rebuild changes what it holds: whatever happened later, happened only to the dead.
internal sealed partial class DexNode
{
    /// <summary>Copies the ledger to the backups, and takes it from former ones. So every copy between steps is current.</summary>
    private void Replicate(Ledger ledger, IContext context)
    {
        var replica = Replica.Of(Id, Neighbors(), ledger, Preset.Backups);
        foreach (var backup in replica.Backups)
        {
            context.Send(backup, replica);
        }

        foreach (var former in state.Replica?.Backups ?? [])
        {
            if (!former.IsAmong(replica.Backups))
            {
                context.Send(former, new DropReplica());
            }
        }

        state.Replica = replica;
    }

    /// <summary>Gives this node's copy of the ledger to the executor that will start the next coordinator.</summary>
    private void HandOverLedger(Batch batch, IContext context)
    {
        var ledger = state.Replica!.Ledger;
        state.Replica = null;
        Tell(batch.First, new LedgerSaved(batch, ledger), context);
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
            var (p, from) = state.Table[NearestToZero(state.Stage.Main)].Vertex;
            Follow(new Detour(executor.Batch, p, dex.Cycle(p).Paths.ToZero(from), 0), context);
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

        foreach (var node in Neighbors().Union(now.Executor?.Witnesses ?? []))
        {
            context.Send(node, poll);
        }
    }

    private void NoteStage(Stage stage)
    {
        var executor = step!.Executor!;
        executor.LatestStage = stage.IsAfter(executor.LatestStage!.Value) ? stage : executor.LatestStage;
    }

    private void AppointFromPoll(IContext context)
    {
        var executor = step!.Executor!;
        var batch = executor.Batch;
        if (batch.Survivors is null)
        {
            context.Report(new CensusNeeded("the coordinator crashed with all its copies, and nobody was told how many nodes are left"));
            return;
        }

        executor.SavedLedger = new Ledger(batch.Survivors.Value + batch.Departures, executor.LatestStage!.Value, default);
        context.Send(Id.Coordinator, new Appoint(executor.SavedLedger, new DepartureNotice(batch), IsCounted: false));
    }
}
