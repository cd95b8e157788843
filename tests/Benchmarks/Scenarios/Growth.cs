using System.Diagnostics;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Benchmarks;

/// <summary>Grows <c>scatter</c> in the simulator, one join at a time, and stops to measure at each power of ten.</summary>
internal static class Growth
{
    public static int Run(int nodes, CancellationToken cancellation)
    {
        new Simulator(Blueprint.Parse("dex"), seed: 0).GrowTo(5000);
        var (empty, simulator) = (GC.GetTotalMemory(forceFullCollection: true), new Simulator(Blueprint.Parse("dex"), seed: 1));
        var (messages, most, clock) = (0L, 0L, new Stopwatch());
        simulator.Sequencer.StepEnded += step =>
        {
            cancellation.ThrowIfCancellationRequested();
            (messages, most) = (messages + step.Messages, Math.Max(most, step.Messages));
        };

        List<object[]> rows = [];
        foreach (var size in (int[])[nodes / 100, nodes / 10, nodes])
        {
            clock.Start();
            simulator.GrowTo(size);
            clock.Stop();
            var (live, mean, log) = (GC.GetTotalMemory(forceFullCollection: true) - empty, (double)messages / size, Math.Log2(size));
            rows.Add([$"{size:#,0}", clock.Elapsed.TotalSeconds, (double)live / size, mean, (double)most, mean / log, most / log]);
        }

        Output.Note($"The process held at most {Process.GetCurrentProcess().PeakWorkingSet64 / nodes:#,0} bytes for each node.");
        Markdown.Table(
            ["Nodes", "Seconds", "Live bytes for a node", "Messages for a step: mean", "Most", "Mean over log₂ n", "Most over log₂ n"],
            rows);
        return simulator.Check() is [var violation, ..] ? throw new InvalidOperationException(violation) : Exit.Done;
    }
}
