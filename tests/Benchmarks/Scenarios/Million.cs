using System.Diagnostics;

namespace OrleansOverlay.Benchmarks;

/// <summary>A very large overlay on three silos, and its memory beside that of as many grains that hold nothing.</summary>
internal static class Million
{
    private const int BareGrains = 200_000;

    public static async Task Run(Session session)
    {
        var bare = await BareActivation(session);
        var silos = await session.StartSilos(3);
        var (empty, clock) = (await Heap.Of(silos), Stopwatch.StartNew());
        var overlay = await silos.Create(session.Live);
        var (seconds, status) = (clock.Elapsed.TotalSeconds, await overlay.Status(session.Cancellation));
        var violations = (await overlay.Check(session.Cancellation)).Count;
        var held = silos.Local.Silos.Sum(silo => Process.GetProcessById(silo.Pid).PeakWorkingSet64);
        var bytes = ((await Heap.Of(silos)).Live - empty.Live) / (double)status.Nodes;
        Markdown.Table(
            [$"{status.Nodes:#,0} nodes on three silos", "Measured"],
            ["Seconds until it had settled", seconds],
            ["Censuses", status.Totals.Censuses],
            ["Violations that `check` finds", violations],
            ["The sum of the most memory that each silo held, GB", held / 1e9],
            ["Live bytes for a node", bytes],
            ["Live bytes for a bare activation", bare],
            ["Ratio", bytes / bare]);
    }

    private static async Task<double> BareActivation(Session session)
    {
        await using var own = session.Nested();
        var plain = await PlainSilo.Start(own);
        var empty = await Heap.Collect(plain.Pid);
        await Parallel.ForAsync(
            0, BareGrains, new ParallelOptions { MaxDegreeOfParallelism = Session.Callers },
            async (number, _) => await plain.BareCall.Get($"{number}"));
        return (double)(await Heap.Collect(plain.Pid) - empty) / BareGrains;
    }
}
