using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Lab.Quorums;

/// <summary>Sets of elements that are down for a while: they keep their places, and answer no probe.</summary>
internal static class Failures
{
    /// <summary>Each element fails on its own, with this probability.</summary>
    public static HashSet<int> AtRandom(QuorumSystem system, double probability, Random random) =>
        [.. Enumerable.Range(0, system.Count).Where(_ => random.NextDouble() < probability)];

    /// <summary>
    /// The worst case of thesis 3.3.1, on which any algorithm probes Ω(n) elements: even rows fail whole, with the edges between rows,
    /// and every odd row but one has a hidden gap. One column is spared as well, so exactly one minimal quorum is alive.
    /// </summary>
    public static HashSet<int> WorstCase(Paths paths, Random random)
    {
        var (openRow, openColumn) = ((2 * random.Next(paths.Rows / 2)) + 1, random.Next(paths.Rows));
        var gaps = Enumerable.Range(0, paths.Rows).Select(_ => (openColumn + random.Next(1, paths.Rows)) % paths.Rows).ToArray();
        bool Survives(int element) => paths.CellOf(element) is var (column, row)
            && (row == openRow || column == openColumn || (row % 2 == 1 && column != gaps[row]));

        return [.. Enumerable.Range(0, paths.Count).Where(element => !Survives(element))];
    }
}
