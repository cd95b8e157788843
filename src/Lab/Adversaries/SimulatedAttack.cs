using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>Plays adversaries against a simulator, where nothing ever waits.</summary>
public static class SimulatedAttack
{
    /// <summary>The simulator as an adversary sees it, for one of your own.</summary>
    public static IAttackTarget AsTarget(this Simulator simulator) => new Target(simulator);

    /// <summary>Lets a built-in adversary make this many moves.</summary>
    /// <exception cref="OverlayException">The name is not one of <see cref="Adversary.Names"/>.</exception>
    public static void Attack(this Simulator simulator, string adversary, int steps, int seed) =>
        Adversary.Create(adversary, simulator.AsTarget(), seed).Play(steps).GetAwaiter().GetResult();

    /// <summary>Lets an adversary play, with most of its moves towards this size, until the overlay has it.</summary>
    /// <exception cref="OverlayException">The name is not one of <see cref="Adversary.Names"/>.</exception>
    public static void AttackUntil(this Simulator simulator, string adversary, int nodes, int seed) =>
        Adversary.Create(adversary, simulator.AsTarget(), seed).PlayUntil(nodes).GetAwaiter().GetResult();

    private sealed class Target(Simulator simulator) : IAttackTarget
    {
        public Protocol Protocol => simulator.Protocol;

        public int Count => simulator.Roster.Count;

        public string this[int index] => simulator.Roster.Members[index].Name;

        public bool Contains(string node) => simulator.Roster.Find(node) is not null;

        public ValueTask<OverlayView> View() => new(simulator.View());

        public ValueTask<NodeState> StateOf(string node) => new(simulator[node].State);

        public ValueTask<IReadOnlyDictionary<string, double>> Gauges() => new(simulator.Sequencer.Gauges);

        public ValueTask Apply(IReadOnlyList<Change> batch) => simulator.Sequencer.Apply(batch);
    }
}
