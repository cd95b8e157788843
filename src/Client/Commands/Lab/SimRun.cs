using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Lab.Snapshots;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Client.Commands;

/// <summary>One run of <c>overlay sim</c>, phase by phase. It stops at the first step that breaks an invariant.</summary>
internal sealed class SimRun
{
    private const int LargeOverlay = 200_000;

    private readonly Simulator simulator;
    private readonly Inspector inspector;
    private readonly CancellationToken cancellation;
    private readonly List<StepReport> steps = [];
    private readonly List<StepReport> ticks = [];
    private int? stepsBeforeAttack;
    private int upFromStart;
    private int skipped;

    public SimRun(Simulator simulator, int? checkEvery, CancellationToken cancellation)
    {
        (this.simulator, this.cancellation) = (simulator, cancellation);
        inspector = new Inspector(simulator, checkEvery) { AroundCheck = FreeGarbage };
        simulator.Sequencer.StepEnded += step =>
        {
            cancellation.ThrowIfCancellationRequested();
            (step.Kind == StepKind.Tick ? ticks : steps).Add(step);
        };
    }

    private bool IsSound => inspector.Violations.Count == 0;

    public void WriteSnapshots(string folder, int every)
    {
        Directory.CreateDirectory(folder);
        simulator.Sequencer.StepEnded += step =>
        {
            if (step.Kind != StepKind.Tick && steps.Count % every == 0)
            {
                new ExportFile(Path.Combine(folder, $"step-{step.Number:d9}.json")).Write(Snapshot.Of(simulator));
            }
        };
    }

    public Task Grow(int nodes) => Phase("Growing", nodes, done =>
    {
        simulator.GrowTo(done + 1);
        return new(true);
    });

    public Task Replay(Replay replay)
    {
        (upFromStart, skipped) = (replay.Batches.Sum(batch => batch.Length) - replay.Events, replay.Skipped);
        return Phase("Replaying", replay.Batches.Count, done =>
        {
            simulator.Apply(replay.Batches[done]);
            return new(true);
        });
    }

    public Task Attack(string name, int moves, int seed)
    {
        stepsBeforeAttack = steps.Count;
        var adversary = Adversary.Create(name, simulator.AsTarget(), seed);
        return Phase($"Attacking ({name})", moves, async _ => (await adversary.Step()).Count > 0);
    }

    /// <returns>How many moves were refused.</returns>
    public Task<int> Play(TextReader moves)
    {
        stepsBeforeAttack ??= steps.Count;

        // The console's reader blocks, and Ctrl-C must not wait for a line.
        return Task.Run(() => new SimPlay(simulator, inspector).Run(moves)).WaitAsync(cancellation);
    }

    public Task<SimReport> Finish(int seed, bool rest, int lookupCount) => Output.WithProgress("Measuring", progress =>
    {
        while (rest && IsSound && simulator.Sequencer.HasUnfinishedWork)
        {
            simulator.Tick();
        }

        inspector.Check();
        var lookups = Lookups.Run(simulator, IsSound ? lookupCount : 0, cancellation);
        progress(0.5);
        var events = Math.Max(0, steps.Sum(step => (long)step.Changed) - upFromStart);
        var costs = StepCosts.Of(steps);
        return Task.FromResult(new SimReport(
            simulator.Blueprint.Kind, simulator.Blueprint.Settings, seed, simulator.Roster.Count, events, skipped,
            steps.Count, ticks.Count, simulator.Censuses, inspector.Checks, inspector.LongestInterval,
            [.. inspector.Violations, .. lookups.Failures], costs.Messages, costs.Rounds, costs.EdgeChanges,
            StepCosts.Of(ticks).Messages, lookupCount, lookups.Hops,
            stepsBeforeAttack is { } first ? StepCosts.Of(steps[first..]) : null,
            Totals.Of(steps.Concat(ticks)), Shape.Of(simulator.Protocol, simulator.View()), simulator.Sequencer.Gauges));
    });

    private Task<bool> Phase(string what, int moves, Func<int, ValueTask<bool>> move) => Output.WithProgress(what, async progress =>
    {
        for (var done = 0; done < moves && IsSound && await move(done); done++)
        {
            progress((done + 1.0) / moves);
        }

        inspector.Check();
        return IsSound;
    });

    /// <summary>A look at the whole graph needs large arrays, which the runtime would put beside the garbage of what came before.</summary>
    private void FreeGarbage()
    {
        if (simulator.Roster.Count >= LargeOverlay)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }
    }
}
