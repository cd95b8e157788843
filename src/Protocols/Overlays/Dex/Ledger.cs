namespace OrleansOverlay.Protocols.Dex;

/// <summary>All that the coordinator keeps from step to step: a few numbers, and nothing of the topology (section 4.4).</summary>
/// <param name="Current">Spare and Low in the cycle that stands.</param>
/// <param name="Next">The same in the cycle being built.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Ledger")]
internal sealed record Ledger(int Nodes, Stage Stage, SetSizes Current, SetSizes Next = default) : ActorState
{
    public int Spare => Counted.Spare;

    public int Low => Nodes - Counted.High;

    private SetSizes Counted => Stage.Sweep == Sweep.Drop ? Next : Current;

    public Ledger Add(int p, SetSizes change) =>
        p == Stage.P ? this with { Current = Current + change } : this with { Next = Next + change };

    /// <summary>Moves on to the next sweep, or to rest, if this sweep is over.</summary>
    public Ledger Turn() =>
        !Stage.IsRebuilding || Stage.Frontier < Stage.P ? this
        : Stage.Sweep == Sweep.Drop ? new(Nodes, Stage.Following(), Next)
        : this with { Stage = Stage.Following() };

    public Gauges ToGauges(double threshold) => new(new Dictionary<string, double>(9)
    {
        ["p"] = Stage.P,
        ["next_p"] = Stage.NextP,
        ["spare"] = Spare,
        ["low"] = Low,
        ["threshold"] = threshold,
        ["rebuild_phase"] = Stage.Sweep switch { Sweep.None => 0, Sweep.Drop => 2, _ => 1 },
        ["rebuild_progress"] = Stage.Progress,
        ["inflations"] = Stage.Inflations,
        ["deflations"] = Stage.Deflations,
    });
}
