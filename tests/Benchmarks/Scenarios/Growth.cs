using System.Diagnostics;
using System.Runtime;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Benchmarks;

/// <summary>Grows <c>scatter</c> in the simulator.</summary>
internal static class Growth
{
    /// <summary>A step keeps a copy of every node that it changes, and in a rebuild each join of a batch changes hundreds.</summary>
    private const int Batch = 1000;

    /// <summary>With room to spare, the collector lets the heap grow to twice what is alive.</summary>
    private const ulong MostHeapBytes = 7_000_000_000;

    /// <summary>It limits the whole process's heap for good, so it comes last.</summary>
    public static Task InBatches(Session session)
    {
        AppContext.SetData("GCHeapHardLimit", MostHeapBytes);
        GC.RefreshMemoryLimit();
        GCSettings.LatencyMode = GCLatencyMode.Batch;
        var (nodes, simulator) = (10 * session.Peak, new Simulator(Blueprint.Parse("dex"), seed: 1));
        var began = Environment.CpuUsage.TotalTime;
        while (simulator.Roster.Count is var count && count < nodes)
        {
            session.Cancellation.ThrowIfCancellationRequested();
            simulator.Apply([.. Enumerable.Range(count, Math.Min(Batch, nodes - count)).Select(number => Change.Join($"n{number}"))]);
            if (simulator.Roster.Count % session.Peak < Batch)
            {
                // Left to itself, the collector keeps what it has freed, and then has no room under the limit when a list doubles.
                GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
                Output.Note($"{simulator.Roster.Count:#,0} nodes, in {GC.GetTotalMemory(false) / 1e9:0.0} GB and {CpuSeconds():0} s");
            }
        }

        simulator.Rest();
        var (seconds, bytes) = (CpuSeconds(), Process.GetCurrentProcess().PeakWorkingSet64);
        Markdown.Table(
            [$"In batches of {Batch:#,0}", "Seconds of CPU", "The most memory that the process held, GB", "Censuses"],
            [[$"{nodes:#,0} nodes", seconds, bytes / 1e9, simulator.Censuses]]);
        return Task.CompletedTask;

        double CpuSeconds() => (Environment.CpuUsage.TotalTime - began).TotalSeconds;
    }

    /// <summary>It stops to measure at each power of ten.</summary>
    public static Task JoinByJoin(Session session)
    {
        var (nodes, cancellation) = (session.Peak, session.Cancellation);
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

        Markdown.Table(
            ["Nodes", "Seconds", "Live bytes for a node", "Messages for a step: mean", "Most", "Mean over log₂ n", "Most over log₂ n"],
            rows);
        return simulator.Check() is [var violation, ..] ? throw new InvalidOperationException(violation) : Task.CompletedTask;
    }
}
