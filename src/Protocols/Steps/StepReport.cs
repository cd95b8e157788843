namespace OrleansOverlay.Protocols;

/// <summary>What a step was for.</summary>
public enum StepKind
{
    /// <summary>The repair after nodes have crashed.</summary>
    Crash,
    /// <summary>Nodes hand their work over and go.</summary>
    Leave,
    /// <summary>New nodes take their places.</summary>
    Join,
    /// <summary>A step without churn: a part of a staggered rebuild, or a kind's periodic work.</summary>
    Tick,
    /// <summary>The last resort: every node is read, and made again with a sound state.</summary>
    Census,

    /// <summary>Nodes go to a silo that has arrived, or from one that drains.</summary>
    Move,

    /// <summary>The nodes of dead silos are repaired as one batch of crashes, and those with a lease join again.</summary>
    Heal,
}

/// <summary>What one step did and cost. Messages and rounds are counted where they are delivered.</summary>
/// <param name="Changed">How many nodes joined, left or crashed.</param>
/// <param name="Nodes">The overlay's size afterwards.</param>
/// <param name="Census">Why a census ran, if one did.</param>
[GenerateSerializer, Immutable, Alias("overlay.StepReport")]
public sealed record StepReport(
    long Number, StepKind Kind, int Changed, int Nodes, long Messages, int Rounds, int EdgeChanges, string? Census)
{
    /// <summary>How many vertices of departed nodes were given to others, in a kind that has vertices.</summary>
    [Id(0)]
    public int Rehomed { get; init; }
}
