namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// The coordinator (section 4.4), beside the owner of vertex 0. It tracks n, Spare and Low, decides when to rebuild, and paces
/// the sweeps. Between steps it is nothing but its ledger, of which neighbours of its node hold copies.
/// </summary>
internal sealed class Coordinator(NodeId id, DexProtocol dex, Ledger ledger) : Actor(id)
{
    /// <summary>How often walks may fail before a staggered overlay falls back on the simplified rebuild.</summary>
    private const int Patience = 3;

    /// <summary>Far more than chance needs, so that only a fault reaches it.</summary>
    private const int MaxAttempts = 200;

    private Ledger ledger = ledger;
    private Agenda? agenda;

    public override ActorState State => ledger;

    private Preset Preset => dex.Preset;

    private Stage Stage => ledger.Stage;

    private double Threshold => (dex.IsStaggered ? 3 : 1) * Preset.Theta * ledger.Nodes;

    public override void Receive(NodeId from, Message message, IContext context)
    {
        if (agenda is null)
        {
            Wake.At(Moment.Finish, context);
        }

        var step = agenda ??= new Agenda();
        switch (message)
        {
            case LoadChanged(var p, var change):
                ledger = ledger.Add(p, change);
                break;
            case JoinNotice(var joiner, _):
                step.Waiting.Add(joiner);
                step.Joins++;
                AskForReview(step, context);
                break;
            case DepartureNotice(var batch):
                OrderRepair(step, batch, context);
                ReviewIfRebuilding(step, context);
                break;
            case Appoint appoint:
                Invariant.Holds(ledger.Nodes == 0, "a coordinator is appointed once");
                ledger = appoint.Ledger;
                if (!appoint.IsCounted)
                {
                    Receive(from, new Recount(), context);
                }

                if (appoint.Notice is { } notice)
                {
                    Receive(from, notice, context);
                }

                break;
            case GaveUp(var node):
                step.Stuck.Add(node);
                AskForReview(step, context);
                break;
            case Recount:
                step.Miscounted = true;
                AskForReview(step, context);
                break;
            case Echo echo:
                Invariant.Holds(echo.Nodes <= ledger.Nodes, "a flood reaches no more nodes than there are");
                ledger = ledger with { Current = echo.Current, Next = echo.Next };
                (step.Miscounted, step.Counted) = (false, echo.Nodes);
                break;
            case Tick:
                step.Budget = Preset.Slice(Stage.P, ledger.Nodes);
                Proceed(step, context);
                break;
            case Built built:
                step.Built.Add(built);
                break;
            case Wake(Moment.Built):
                Dispatch(new Slices(dex, Ticket(step)).Connect(step.Built), context);
                step.Built.Clear();
                break;
            case Wake(Moment.Review):
                Review(step, context);
                break;
            case Wake(Moment.Finish):
                Finish(context);
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private static void AskForReview(Agenda step, IContext context)
    {
        if (!step.ReviewIsDue)
        {
            step.ReviewIsDue = true;
            Wake.At(Moment.Review, context);
        }
    }

    private void OrderRepair(Agenda step, Batch batch, IContext context)
    {
        Plan(step, -batch.Departures);
        Invariant.Holds(ledger.Nodes == (batch.Survivors ?? ledger.Nodes), "the coordinator has heard of every join and departure");
        var order = new Rehome(batch, Ticket(step));
        foreach (var executor in batch.Executors)
        {
            context.Send(executor, order);
        }
    }

    private void ReviewIfRebuilding(Agenda step, IContext context)
    {
        if (Stage.IsRebuilding)
        {
            AskForReview(step, context);
        }
    }

    private Ticket Ticket(Agenda step) => new(Id, ledger.Nodes, Stage, step.Hurried, Relaxed: Stage.IsRebuilding || step.Attempts > 0);

    /// <summary>Takes in a step's change in size, and hurries the rebuild if walks could not make up for it (appendix B).</summary>
    private void Plan(Agenda step, int change)
    {
        var nodes = ledger.Nodes + change;
        ledger = ledger with { Nodes = nodes };
        step.Budget = (long)Math.Abs(change) * Preset.Slice(Stage.P, nodes);
        step.Hurried = MustHurry(change, nodes);
        BeginIfHurried(step);
    }

    private bool MustHurry(int change, int nodes)
    {
        var isBatch = Math.Abs(change) > 1;
        foreach (var p in Stage.Cycles)
        {
            var isUnbearable = change switch
            {
                1 or -1 => dex.IsStaggered && !Preset.CanHold(p, nodes),
                > 1 => Preset.IsTight(p, nodes),
                _ => Preset.IsFull(p, nodes),
            };
            if (isUnbearable)
            {
                return true;
            }
        }

        // Single changes stay within these bounds, because the rebuild keeps pace with them.
        var last = Stage.IsRebuilding ? Stage.NextP : Stage.P;
        return (isBatch && (change > 0 ? Preset.IsSparse(last, nodes) : Preset.IsCrowded(last, nodes)))
            || (Stage.HasTwoCycles && !Preset.CanLink(Stage.P + Stage.NextP, nodes));
    }

    private void BeginIfHurried(Agenda step)
    {
        if (step.Hurried && !Stage.IsRebuilding)
        {
            Begin(Preset.Fitting(Stage.P, ledger.Nodes));
            step.Hurried = Stage.IsRebuilding;
        }
    }

    private void Begin(int p) => ledger = p == Stage.P ? ledger : ledger with { Stage = Stage.Begin(p) };

    private void Review(Agenda step, IContext context)
    {
        step.ReviewIsDue = false;
        if (step.Joins > 0)
        {
            Plan(step, step.Joins);
            step.Joins = 0;
        }

        var mayRebuild = step.Stuck.Count > 0 && !step.Hurried && (!dex.IsStaggered || step.Attempts >= Patience);
        if (step.Miscounted || (mayRebuild && !Stage.IsRebuilding && step.Counted is null))
        {
            context.Send(Id.Coordinator, new Flood(Stage.P, Stage.NextP));
            AskForReview(step, context);
            return;
        }

        if (mayRebuild)
        {
            RebuildIfScarce(step);
        }

        step.Counted = null;
        if (step.Stuck.Count > 0)
        {
            RetryWalks(step, context);
        }
        else
        {
            Proceed(step, context);
        }
    }

    /// <summary>Fact 2: a failed walk leads to a rebuild only if the count is below θn.</summary>
    private void RebuildIfScarce(Agenda step)
    {
        var (p, nodes) = (Stage.P, ledger.Nodes);
        if (!Stage.IsRebuilding)
        {
            Begin(ledger.Spare < Preset.Theta * nodes && !Preset.IsFull(Preset.Inflated(p), step.Counted!.Value) ? Preset.Inflated(p)
                : ledger.Low < Preset.Theta * nodes && Preset.MayDeflate(p, nodes) ? Preset.Deflated(p)
                : p);
        }

        step.Hurried = Stage.IsRebuilding;
    }

    private void RetryWalks(Agenda step, IContext context)
    {
        if (++step.Attempts > MaxAttempts)
        {
            context.Report(new CensusNeeded($"walks failed {MaxAttempts} times in a row"));
            return;
        }

        var retry = new Retry(Ticket(step));
        foreach (var node in step.Stuck)
        {
            context.Send(node, retry);
        }

        // A joiner with no vertex is out of a sweep's reach, and is admitted again afterwards.
        step.Waiting.UnionWith(step.Hurried ? step.Stuck : []);
        step.Stuck.Clear();
        AskForReview(step, context);
    }

    /// <summary>Starts what comes next: a hurried rebuild, then the joiners' walks, then a slice of a staggered rebuild.</summary>
    private void Proceed(Agenda step, IContext context)
    {
        (ledger, step.Attempts) = (ledger.Turn(), 0);
        BeginIfHurried(step);
        if (step.Hurried)
        {
            Advance(step, Stage.P - Stage.Frontier, context);
            AskForReview(step, context);
        }
        else if (step.Waiting.Count > 0)
        {
            var admit = new Admit(Ticket(step));
            foreach (var joiner in step.Waiting)
            {
                context.Send(joiner, admit);
            }

            step.Waiting.Clear();
            ReviewIfRebuilding(step, context);
        }
        else if (Stage.IsRebuilding && step.Budget > 0)
        {
            var vertices = (int)Math.Min(step.Budget, Stage.P - Stage.Frontier);
            Advance(step, vertices, context);
            step.Budget = step.Budget - vertices >= Preset.Slice(Stage.P, ledger.Nodes) ? step.Budget - vertices : 0;
            if (step.Budget > 0)
            {
                AskForReview(step, context);
            }
        }
    }

    private void Advance(Agenda step, int vertices, IContext context)
    {
        var from = Stage.Frontier;
        Invariant.Holds(vertices > 0 && from + vertices <= Stage.P, "a slice lies within the old cycle");
        ledger = ledger with { Stage = Stage with { Frontier = from + vertices } };
        Dispatch(new Slices(dex, Ticket(step)).Start(from), context);
        if (Stage.Sweep == Sweep.Build)
        {
            Wake.At(Moment.Built, context);
        }
    }

    private void Dispatch(IEnumerable<Bundle> bundles, IContext context)
    {
        foreach (var bundle in bundles)
        {
            context.Send(Id.Coordinator, bundle);
        }
    }

    private void Finish(IContext context)
    {
        (agenda, ledger) = (null, ledger.Turn());
        var (p, nodes) = (Stage.P, ledger.Nodes);
        if (dex.IsStaggered && !Stage.IsRebuilding)
        {
            Begin((ledger.Spare < Threshold || Preset.IsBelowLeastMean(p, nodes)) && Preset.MayInflate(p, nodes) ? Preset.Inflated(p)
                : (ledger.Low < Threshold || Preset.IsAboveMostMean(p, nodes)) && Preset.MayDeflate(p, nodes) ? Preset.Deflated(p)
                : p);
        }

        context.Send(Id.Coordinator, new Replicate(ledger));
        context.Report(ledger.ToGauges(Threshold));
        if (Stage.IsRebuilding)
        {
            context.Report(new Unfinished(Id));
        }
    }
}
