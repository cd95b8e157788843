using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Lab.Quorums;

/// <summary>The load of a strategy: the share of its quorums that hold the busiest element (thesis 3.1.1).</summary>
internal static class QuorumLoad
{
    /// <summary>The load of picking one of these quorums at random.</summary>
    /// <param name="quorums">At least one, each as likely as the next.</param>
    public static double Of(QuorumSystem system, IEnumerable<Quorum> quorums)
    {
        var (uses, total) = (new int[system.Count], 0);
        foreach (var quorum in quorums)
        {
            total++;
            foreach (var element in quorum.Elements)
            {
                uses[element]++;
            }
        }

        return (double)uses.Max() / total;
    }

    /// <summary>
    /// The load of the line system, over every pair of this many evenly spaced rows and columns.
    /// With one line for each row of Paths that is the whole strategy, free of sampling error.
    /// </summary>
    public static double OfLines(QuorumSystem system, int lines)
    {
        var diagonal = Enumerable.Range(0, lines).Select(i => (i + 0.5) / lines).Select(at => system.Lines(new Spot(at, at))).ToList();
        return Of(system, from row in diagonal from column in diagonal select new Quorum(row.Across, column.Up));
    }

    /// <summary>The load of a way of probing, over the quorums that it finds among one set of failures. Null if it finds none.</summary>
    public static double? AfterFailures(QuorumSystem system, Probing probing, IReadOnlySet<int> failed, int attempts, Random random)
    {
        List<Quorum> found = [.. Enumerable.Range(0, attempts)
            .Select(_ => system.Find(probing, element => !failed.Contains(element), random).Quorum).OfType<Quorum>()];
        return found.Count == 0 ? null : Of(system, found);
    }
}
