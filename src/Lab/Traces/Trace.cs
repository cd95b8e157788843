using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Traces;

/// <summary>One join, leave or crash of a trace.</summary>
/// <param name="Time">In the file's units; for dates, seconds since 1970.</param>
internal readonly record struct TraceEvent(decimal Time, Change Change);

/// <summary>What to apply to an overlay to play a trace. The first batch may be the nodes that are up from the start.</summary>
/// <param name="Events">The file's events that the batches apply.</param>
/// <param name="Skipped">Events that would change nothing or that the user said to skip, and outages without a node.</param>
internal sealed record Replay(IReadOnlyList<Change[]> Batches, int Events, int Skipped)
{
    /// <summary>When each batch happens, as in <see cref="TraceEvent.Time"/>; null for the nodes that are up from the start.</summary>
    internal IReadOnlyList<decimal?> Times { get; init; } = [];
}

/// <summary>A churn trace, checked whole.</summary>
/// <param name="skips">The times of the events that the user said to skip.</param>
internal sealed class Trace(TraceEvent[] events, decimal[] skips, int emptyRows, Timeline timeline)
{
    /// <summary>In time order, with ties in file order.</summary>
    public IReadOnlyList<TraceEvent> Events => events;

    /// <summary>Reads events, sessions or outages, as a table or as JSON.</summary>
    public static Trace Read(UserFile file) => new TraceReader(file).Read();

    /// <summary>Groups each instant's events into a batch, which ends before a node would appear in it twice.</summary>
    /// <param name="until">The last time to include, as the user typed it.</param>
    /// <param name="present">The nodes that the overlay already has.</param>
    /// <exception cref="OverlayException">The last time cannot be read as one of the file's.</exception>
    public Replay Plan(string? until = null, IEnumerable<string>? present = null)
    {
        var last = until is null ? decimal.MaxValue : timeline.Read(until);
        var up = new HashSet<string>(present ?? [], StringComparer.Ordinal);
        var members = up.Count;
        var upFromStart = Events.Select(each => each.Change).DistinctBy(change => change.Node)
            .Where(first => first.Kind != ChangeKind.Join && !up.Contains(first.Node)).Select(first => first.Node).ToList();
        up.UnionWith(upFromStart);
        List<Change[]> batches = [[.. upFromStart.Select(node => Change.Join(node))]];

        var (batch, named, instant) = (new List<Change>(), new HashSet<string>(), decimal.MinValue);
        var (applied, skipped) = (0, emptyRows + skips.Count(time => time <= last));
        var times = new Dictionary<Change, decimal?>(ReferenceEqualityComparer.Instance);
        foreach (var (time, change) in Events.TakeWhile(each => each.Time <= last))
        {
            if (!(change.Kind == ChangeKind.Join ? up.Add(change.Node) : up.Remove(change.Node)))
            {
                skipped++;
                continue;
            }

            if (time != instant || !named.Add(change.Node))
            {
                batches.Add([.. batch]);
                (batch, named, instant) = ([], [change.Node], time);
            }

            batch.Add(change);
            times[change] = time;
            applied++;
        }

        batches.Add([.. batch]);
        batches = [.. JoinsBeforeCollapses(batches, members).Where(changes => changes.Length > 0)];
        return new Replay(batches, applied, skipped) { Times = batches.ConvertAll(changes => times.GetValueOrDefault(changes[0])) };
    }

    /// <summary>
    /// An overlay takes a batch's departures first. Where they are most of its nodes, that would be a collapse which the trace does not
    /// have if others join at the same instant, so those go first.
    /// </summary>
    private static IEnumerable<Change[]> JoinsBeforeCollapses(List<Change[]> batches, int members)
    {
        foreach (var batch in batches)
        {
            var joins = Array.FindAll(batch, change => change.Kind == ChangeKind.Join);
            var departures = Array.FindAll(batch, change => change.Kind != ChangeKind.Join);
            if (departures.Length > 1 && 2 * departures.Length > members && 2 * departures.Length <= members + joins.Length)
            {
                yield return joins;
                yield return departures;
            }
            else
            {
                yield return batch;
            }

            members += joins.Length - departures.Length;
        }
    }
}
