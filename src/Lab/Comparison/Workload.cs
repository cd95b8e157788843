using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>The churn that every kind in a comparison goes through.</summary>
public sealed class Workload
{
    private Workload(string description, string unit, int length, int startingNodes, Func<Simulator, int, IEnumerable<int>> play) =>
        (Description, Unit, Length, StartingNodes, Play) = (description, unit, length, startingNodes, play);

    /// <summary>A line for a report's heading.</summary>
    public string Description { get; }

    /// <summary>What <see cref="Length"/> counts.</summary>
    public string Unit { get; }

    /// <summary>How long it is, in its <see cref="Unit"/>.</summary>
    public int Length { get; }

    /// <summary>The overlay grows to this size before anything is measured.</summary>
    internal int StartingNodes { get; }

    /// <summary>Given a simulator and a seed, makes one move for each item, and yields how many units that was.</summary>
    internal Func<Simulator, int, IEnumerable<int>> Play { get; }

    /// <summary>Single joins, from no nodes up to this many.</summary>
    public static Workload Growth(int nodes) => new($"growth to {nodes:#,0} nodes, one join at a time", "joins", nodes, 0, (simulator, _) =>
        Enumerable.Range(1, nodes).Select(size =>
        {
            simulator.GrowTo(size);
            return 1;
        }));

    /// <summary>An adaptive adversary sees each overlay, so its moves differ from kind to kind.</summary>
    /// <exception cref="OverlayException">The adversary is not one of <see cref="Adversary.Names"/>.</exception>
    public static Workload Attack(int nodes, string adversary, int moves) => new(
        $"{moves:#,0} moves of the adversary '{Adversary.CheckName(adversary)}', from {nodes:#,0} nodes",
        "moves", moves, nodes, (simulator, seed) =>
        {
            var player = Adversary.Create(adversary, simulator.AsTarget(), seed);
            return Enumerable.Range(0, moves).Select(_ => player.Play(1).GetAwaiter().GetResult()).TakeWhile(made => made > 0);
        });

    /// <summary>A trace's batches, with the name that a report is to call it.</summary>
    public static Workload Trace(string name, Replay replay) => new(
        $"the trace {name}: {replay.Events:#,0} events, {replay.Skipped:#,0} skipped", "joins and departures",
        replay.Batches.Sum(batch => batch.Length), 0, (simulator, _) => replay.Batches.Select(batch =>
        {
            simulator.Apply(batch);
            return batch.Length;
        }));
}
