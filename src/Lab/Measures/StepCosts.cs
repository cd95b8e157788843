namespace OrleansOverlay.Lab.Measures;

/// <summary>What a step cost, over many steps.</summary>
internal sealed record StepCosts(int Steps, Summary Messages, Summary Rounds, Summary EdgeChanges)
{
    /// <summary>Summarizes some steps' reports.</summary>
    public static StepCosts Of(IReadOnlyCollection<StepReport> steps) => new(
        steps.Count,
        Summary.Of(steps.Select(step => step.Messages)),
        Summary.Of(steps.Select(step => step.Rounds)),
        Summary.Of(steps.Select(step => step.EdgeChanges)));
}
