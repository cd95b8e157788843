namespace OrleansOverlay.Protocols;

/// <summary>
/// Numbers a simulated overlay's steps and runs one at a time, as the papers assume. It starts a repair and waits for its end;
/// the nodes do the repair. It holds no topology, and sees the whole graph only in a census.
/// </summary>
internal sealed class Sequencer(Protocol protocol, ILocalNetwork network, Random random)
{
    private NodeId? unfinished;
    private long changesSinceTick;

    /// <summary>Raised after each step, with what it did and cost.</summary>
    public event Action<StepReport>? StepEnded;

    /// <summary>The members. Their links are known only to the nodes.</summary>
    public Roster Roster { get; } = new();

    /// <summary>How many steps have run.</summary>
    public long Steps { get; private set; }

    /// <summary>Whether a rebuild is under way, which <see cref="Tick"/> moves on when there is no churn.</summary>
    public bool HasUnfinishedWork => unfinished is not null;

    /// <summary>The kind's own numbers as it last reported them, such as DEX's p, Spare and Low.</summary>
    public IReadOnlyDictionary<string, double> Gauges { get; private set; } = new Dictionary<string, double>();

    internal Repairs Repairs => field ??= new Repairs(protocol, network, Roster, random);

    /// <summary>
    /// Applies a batch as its crashes, which are simultaneous, then its leaves, then its joins, in as few steps as the protocol allows.
    /// A kind with periodic work also gets the ticks that fall due.
    /// </summary>
    /// <exception cref="OverlayException">The batch cannot be applied whole. None of it has been.</exception>
    public async ValueTask Apply(IReadOnlyList<Change> batch)
    {
        Roster.Check(batch);
        Roster.CheckRoom(Roster.Growth(batch), protocol.MaxNodes);
        foreach (var kind in (ChangeKind[])[ChangeKind.Crash, ChangeKind.Leave, ChangeKind.Join])
        {
            var rest = new ArraySegment<Change>([.. batch.Where(change => change.Kind == kind)]);
            while (rest.Count > 0)
            {
                var step = Begin(OpenStep.KindOf(kind));
                step.Changed = await Repairs.Apply(step, rest);
                await End(step);
                rest = rest[step.Changed..];
                changesSinceTick += step.Changed;
                if (protocol.Ticks?.IsDue(changesSinceTick, Roster.Count) == true)
                {
                    await Tick();
                }
            }
        }
    }

    /// <summary>
    /// Runs one step without churn. A rebuild moves on in it, or every node does its kind's periodic work.
    /// It does nothing if there is neither.
    /// </summary>
    public async ValueTask Tick()
    {
        changesSinceTick = 0;
        if (Repairs.DueForTick(unfinished) is [_, ..] actors)
        {
            var step = Begin(StepKind.Tick);
            await Repairs.Tick(step, actors);
            await End(step);
        }
    }

    /// <summary>Repairs the overlay from whatever its nodes hold.</summary>
    public async ValueTask Census(string reason)
    {
        var step = Begin(StepKind.Census);
        await Repairs.Census(step, reason);
        await End(step);
    }

    private OpenStep Begin(StepKind kind) => new(kind, Gauges, unfinished);

    private async ValueTask End(OpenStep step)
    {
        var edgeChanges = await network.EndStep();
        (Steps, Gauges, unfinished) = (Steps + 1, step.Gauges, step.Unfinished);
        StepEnded?.Invoke(step.Report(Steps, Roster.Count, edgeChanges));
    }
}
