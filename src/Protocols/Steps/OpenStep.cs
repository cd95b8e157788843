namespace OrleansOverlay.Protocols;

/// <summary>A step that has begun and not ended: what its repairs have cost so far, and what the last of them reported.</summary>
internal sealed class OpenStep(StepKind kind, IReadOnlyDictionary<string, double> gauges, NodeId? unfinished)
{
    public StepKind Kind => kind;

    /// <summary>How many nodes joined, left, crashed or moved.</summary>
    public int Changed { get; set; }

    public long Messages { get; set; }

    public int Rounds { get; private set; }

    public int Rehomed { get; private set; }

    /// <summary>Why a census ran, if one did.</summary>
    public string? Census { get; set; }

    public IReadOnlyDictionary<string, double> Gauges { get; set; } = gauges;

    public NodeId? Unfinished { get; private set; } = unfinished;

    public static StepKind KindOf(ChangeKind change) =>
        change switch { ChangeKind.Crash => StepKind.Crash, ChangeKind.Leave => StepKind.Leave, _ => StepKind.Join };

    public StepReport Report(long number, int nodes, int edgeChanges) =>
        new(number, Kind, Changed, nodes, Messages, Rounds, edgeChanges, Census) { Rehomed = Rehomed };

    /// <summary>Adds a repair that ran after the others.</summary>
    public void Add(Traffic repair)
    {
        Messages += repair.Messages;
        Rounds += repair.Rounds;
        Unfinished = null;
        foreach (var outcome in repair.Outcomes)
        {
            switch (outcome)
            {
                case Unfinished work: Unfinished = work.Actor; break;
                case Gauges reading: Gauges = reading.Values; break;
                case Rehomed vertices: Rehomed += vertices.Count; break;
            }
        }
    }
}
