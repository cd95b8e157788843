namespace OrleansOverlay.Lab.Adversaries;

/// <summary>An overlay as an adversary sees it, in the simulator or on a cluster. Only <see cref="View"/> need be costly.</summary>
public interface IAttackTarget
{
    Protocol Protocol { get; }

    int Count { get; }

    /// <summary>The name of each node, in no particular order.</summary>
    string this[int index] { get; }

    bool Contains(string node);

    ValueTask<OverlayView> View();

    ValueTask<NodeState> StateOf(string node);

    ValueTask<IReadOnlyDictionary<string, double>> Gauges();

    ValueTask Apply(IReadOnlyList<Change> batch);
}
