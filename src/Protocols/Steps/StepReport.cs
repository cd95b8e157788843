namespace OrleansOverlay.Protocols;

public enum StepKind
{
    Crash,
    Leave,
    Join,
    Tick,
    Census,
}

/// <summary>What one step did and cost. Messages and rounds are counted where they are delivered.</summary>
/// <param name="Changed">How many nodes joined, left or crashed.</param>
/// <param name="Nodes">The overlay's size afterwards.</param>
/// <param name="Census">Why a census ran, if one did.</param>
[GenerateSerializer, Immutable]
public sealed record StepReport(
    long Number, StepKind Kind, int Changed, int Nodes, long Messages, int Rounds, int EdgeChanges, string? Census);
