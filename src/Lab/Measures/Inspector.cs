using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Measures;

/// <summary>
/// Checks a simulator's invariants as it runs, and keeps the first violations. A check reads every node,
/// so by default checks thin out as the overlay and the run grow, and their cost stays linear in the run.
/// </summary>
public sealed class Inspector
{
    /// <summary>Up to this many nodes, every step is checked.</summary>
    public const int SmallOverlay = 256;

    /// <summary>About how many nodes are checked while a larger overlay's run grows e times longer.</summary>
    private const int NodeChecks = 250_000;

    private readonly Simulator simulator;
    private long lastChecked;

    /// <summary>Starts to check a simulator after its steps.</summary>
    /// <param name="every">Checks every so many steps, whatever the size.</param>
    public Inspector(Simulator simulator, int? every = null)
    {
        this.simulator = simulator;
        lastChecked = simulator.Sequencer.Steps;
        simulator.Sequencer.StepEnded += step =>
        {
            if (step.Number - lastChecked >= (every ?? Interval(step)))
            {
                Check();
            }
        };
    }

    /// <summary>How many checks have run.</summary>
    public int Checks { get; private set; }

    /// <summary>The most steps from one check to the next.</summary>
    public long LongestInterval { get; private set; }

    /// <summary>What the first failed check found; empty while all have passed.</summary>
    public IReadOnlyList<string> Violations { get; private set; } = [];

    /// <summary>Runs before and after each check.</summary>
    internal Action? AroundCheck { get; init; }

    /// <summary>Checks now, unless this step has been checked or an earlier one failed.</summary>
    public void Check()
    {
        var step = simulator.Sequencer.Steps;
        if (step > lastChecked && Violations.Count == 0)
        {
            (LongestInterval, lastChecked) = (Math.Max(LongestInterval, step - lastChecked), step);
            Checks++;
            AroundCheck?.Invoke();
            Violations = [.. simulator.Check().Select(violation => $"after step {step}: {violation}")];
            AroundCheck?.Invoke();
        }
    }

    private static long Interval(StepReport step) =>
        step.Nodes <= SmallOverlay ? 1 : Math.Min(step.Nodes / 2, step.Nodes * step.Number / NodeChecks);
}
