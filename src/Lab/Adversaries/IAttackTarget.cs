namespace OrleansOverlay.Lab.Adversaries;

/// <summary>An overlay as an adversary sees it, in the simulator or on a cluster. Only <see cref="View"/> need be costly.</summary>
public interface IAttackTarget
{
    /// <summary>The kind that is attacked, with its settings.</summary>
    Protocol Protocol { get; }

    /// <summary>How many nodes there are now.</summary>
    int Count { get; }

    /// <summary>The name of each node, in no particular order.</summary>
    string this[int index] { get; }

    /// <summary>Whether a node of this name is a member now.</summary>
    bool Contains(string node);

    /// <summary>Reads every node.</summary>
    ValueTask<OverlayView> View();

    /// <summary>Reads one member.</summary>
    ValueTask<NodeState> StateOf(string node);

    /// <summary>The kind's own numbers, such as DEX's p, Spare and Low.</summary>
    ValueTask<IReadOnlyDictionary<string, double>> Gauges();

    /// <summary>Makes one move, and returns when the overlay has repaired it.</summary>
    ValueTask Apply(IReadOnlyList<Change> batch);
}
