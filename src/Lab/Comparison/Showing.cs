using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>An overlay at one point of a workload.</summary>
/// <param name="Gap">Null for fewer than two nodes.</param>
/// <param name="Messages">The mean in a step since the last reading.</param>
/// <param name="Hops">The mean of a few lookups; null if there is nothing to look up.</param>
public sealed record Reading(int At, int Nodes, double? Gap, int MaxDegree, double Messages, double? Hops);

/// <summary>How one kind fared. Costs cover every step; the graph is measured, checked and searched at evenly spaced readings.</summary>
/// <param name="Violations">From the first reading that found any. The run ends there.</param>
public sealed record Showing(
    string Name, Blueprint Blueprint, StepCosts Costs, int Censuses, IReadOnlyList<Reading> Readings, IReadOnlyList<string> Violations)
{
    /// <summary>How often a run measures its graph, unless told otherwise.</summary>
    public const int DefaultReadings = 60;
    private const int LookupsInAReading = 50;

    /// <summary>Over all readings; null if none had two nodes.</summary>
    public double? LowestGap => Readings.Min(reading => reading.Gap);

    /// <summary>The most neighbours that a node had at any reading.</summary>
    public int MaxDegree => Readings.Max(reading => (int?)reading.MaxDegree) ?? 0;

    /// <summary>The mean over the readings; null for a kind without lookups.</summary>
    public double? Hops => Readings.Average(reading => reading.Hops);

    /// <summary>Reads a kind as <c>overlay compare</c> takes it.</summary>
    /// <param name="kind">A kind with any settings, as in <c>skip-graph:routing=non,alphabet=4</c>.</param>
    /// <exception cref="OverlayException">The kind or a setting is unknown, or a value is not allowed.</exception>
    public static Blueprint Parse(string kind) => kind.Split(':', 2, StringSplitOptions.TrimEntries) is [var name, var settings]
        ? Blueprint.Parse(name, settings.Split(','))
        : Blueprint.Parse(kind);

    /// <summary>Puts one kind through a workload, in a simulator of its own.</summary>
    /// <param name="progress">Hears the share that is done after each step, and may throw to end the run.</param>
    public static Showing Run(
        Blueprint blueprint, Workload workload, int seed, int readings = DefaultReadings, Action<double>? progress = null)
    {
        var simulator = new Simulator(blueprint, seed);
        var (done, stepsRead, steps) = (0, 0, new List<StepReport>());
        simulator.Sequencer.StepEnded += _ => progress?.Invoke((double)done / Math.Max(1, workload.Length));
        simulator.GrowTo(workload.StartingNodes);
        simulator.Sequencer.StepEnded += steps.Add;

        List<Reading> taken = [];
        List<string> violations = [];
        foreach (var units in workload.Play(simulator, seed))
        {
            done += units;
            if ((long)done * readings / workload.Length > (long)(done - units) * readings / workload.Length && !Read())
            {
                break;
            }
        }

        // An adversary may run out of moves between two readings.
        if (steps.Count > stepsRead)
        {
            Read();
        }

        return new Showing(
            NameOf(blueprint), blueprint, StepCosts.Of(steps), steps.Count(step => step.Census is not null), taken, violations);

        bool Read()
        {
            var view = simulator.View();
            violations.AddRange(Invariants.Check(simulator.Protocol, view));
            var lookups = simulator.Protocol.HasKeySpace && view.Nodes.Count > 0 ? Lookups.Run(simulator, LookupsInAReading) : null;
            violations.AddRange(lookups?.Failures ?? []);
            taken.Add(new Reading(
                done, view.Nodes.Count, view.Nodes.Count < 2 ? null : Math.Round(Spectrum.Of(simulator.Protocol, view).Gap, 6),
                Graph.OfLinks(view).MaxDegree, steps.Skip(stepsRead).Average(step => step.Messages), lookups?.Hops.Mean));
            stepsRead = steps.Count;
            return violations.Count == 0;
        }
    }

    /// <summary>The kind, with the settings that are not its defaults.</summary>
    private static string NameOf(Blueprint blueprint) => string.Join(' ',
    [
        blueprint.Kind,
        .. blueprint.Settings.Except(Blueprint.Parse(blueprint.Kind).Settings).Select(setting => $"{setting.Key}={setting.Value}"),
    ]);
}
