namespace OrleansOverlay.Lab.Measures;

/// <summary>
/// What many steps cost together, ticks included. One kind repairs a batch in one step where another takes a step for
/// each node, so only the totals, or the costs for each event, can be compared between kinds.
/// </summary>
/// <param name="Events">The joins, leaves and crashes.</param>
/// <param name="Steps">The steps that were not ticks.</param>
internal sealed record Totals(
    long Events, long Joins, long Steps, long Ticks, long Messages, long Rounds, long EdgeChanges, long Censuses)
{
    public static Totals Of(IEnumerable<StepReport> steps)
    {
        long events = 0, joins = 0, all = 0, ticks = 0, messages = 0, rounds = 0, edgeChanges = 0, censuses = 0;
        foreach (var step in steps)
        {
            all++;
            events += step.Changed;
            joins += step.Kind == StepKind.Join ? step.Changed : 0;
            ticks += step.Kind == StepKind.Tick ? 1 : 0;
            messages += step.Messages;
            rounds += step.Rounds;
            edgeChanges += step.EdgeChanges;
            censuses += step.Census is null ? 0 : 1;
        }

        return new Totals(events, joins, all - ticks, ticks, messages, rounds, edgeChanges, censuses);
    }

    /// <returns>Null if there was no event.</returns>
    public double? PerEvent(long total) => Events == 0 ? null : (double)total / Events;
}
