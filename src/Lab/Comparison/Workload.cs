using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>The churn that every kind in a comparison goes through.</summary>
public sealed class Workload
{
    private Workload()
    {
    }

    /// <summary>A line for a report's heading.</summary>
    public string Description { get; private init; } = "";

    /// <summary>What <see cref="Length"/> counts.</summary>
    internal string Unit { get; private init; } = "";

    internal int Length { get; private init; }

    /// <summary>A sentence on what the adversary does, if there is one.</summary>
    internal string? Tactics { get; private init; }

    /// <summary>Builds the overlay that the churn starts from. Nothing of this is measured.</summary>
    internal Action<Simulator> Prepare { get; private init; } = _ => { };

    /// <summary>Given a simulator and a seed, makes one move for each item.</summary>
    internal Func<Simulator, int, IEnumerable<Move>> Play { get; private init; } = (_, _) => [];

    /// <summary>Single joins, from no nodes up to this many.</summary>
    public static Workload Growth(int nodes) => new()
    {
        Description = $"growth to {nodes:#,0} nodes, one join at a time",
        Unit = "joins",
        Length = nodes,
        Play = (simulator, _) => Enumerable.Range(1, nodes).Select(size =>
        {
            simulator.GrowTo(size);
            return new Move(1);
        }),
    };

    /// <summary>
    /// The moves of a built-in adversary. It sees each overlay, so its moves differ from kind to kind.
    /// </summary>
    /// <param name="nodes">The size that the overlay grows to first.</param>
    /// <exception cref="OverlayException">The adversary is not one of <see cref="Adversary.Names"/>.</exception>
    public static Workload Attack(int nodes, string adversary, int moves) => Attack(
        nodes, Adversary.CheckName(adversary), moves, (target, seed) => Adversary.Create(adversary, target, seed),
        Adversary.TacticsOf(adversary));

    /// <summary>The moves of an adversary of your own.</summary>
    /// <param name="nodes">The size that the overlay grows to first.</param>
    /// <param name="name">What the report calls the adversary.</param>
    /// <param name="create">Makes a new adversary for each run, from the overlay and the run's seed.</param>
    /// <param name="tactics">A sentence for the report, on what the adversary does.</param>
    public static Workload Attack(
        int nodes, string name, int moves, Func<IAttackTarget, int, Adversary> create, string? tactics = null) => new()
        {
            Description = $"{moves:#,0} moves of the adversary '{name}', from {nodes:#,0} nodes",
            Unit = "moves",
            Length = moves,
            Tactics = tactics,
            Prepare = simulator => simulator.GrowTo(nodes),
            Play = (simulator, seed) => MovesOf(create(simulator.AsTarget(), seed)).Take(moves),
        };

    /// <summary>A trace's events. The nodes that are up from its start join first, and that is not measured.</summary>
    /// <param name="name">What the report calls the trace.</param>
    internal static Workload Trace(string name, Replay replay)
    {
        var opening = replay.Batches.Sum(batch => batch.Length) > replay.Events ? 1 : 0;
        return new()
        {
            Description = $"the trace {name}: {replay.Events:#,0} events, {replay.Skipped:#,0} skipped",
            Unit = "events",
            Length = replay.Events,
            Prepare = simulator => simulator.Apply([.. replay.Batches.Take(opening).SelectMany(batch => batch)]),
            Play = (simulator, _) => replay.Batches.Index().Skip(opening).Select(batch =>
            {
                simulator.Apply(batch.Item);
                return new Move(batch.Item.Length, replay.Times.ElementAtOrDefault(batch.Index));
            }),
        };
    }

    private static IEnumerable<Move> MovesOf(Adversary adversary)
    {
        while (adversary.Play(1).GetAwaiter().GetResult() > 0)
        {
            yield return new Move(1);
        }
    }
}

/// <summary>One move of an adversary, or one batch of a trace. A kind may take several steps for it.</summary>
/// <param name="Length">In the workload's unit.</param>
/// <param name="Time">The trace's time.</param>
internal readonly record struct Move(int Length, decimal? Time = null);
