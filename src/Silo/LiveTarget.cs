using OrleansOverlay.Lab.Adversaries;

namespace OrleansOverlay.Silo;

/// <summary>
/// An overlay on a cluster, for an adversary. It follows its own changes, and reads the whole overlay only when asked to.
/// </summary>
internal sealed class LiveTarget(Overlay overlay, CancellationToken cancellation) : IAttackTarget
{
    /// <summary>Well within what one request may hold, so that a large move can be interrupted.</summary>
    public const int MaxBatch = 10_000;

    private List<string> names = [];
    private Dictionary<string, int> places = [];
    private IReadOnlyDictionary<string, double> gauges = new Dictionary<string, double>();

    /// <summary>Null once a change has made it stale.</summary>
    private OverlayView? view;

    public Protocol Protocol => overlay.Protocol;

    public int Count => names.Count;

    public string this[int index] => names[index];

    /// <summary>Catches up with what other clients have changed.</summary>
    public async Task Refresh()
    {
        view = null;
        gauges = (await overlay.Status(cancellation)).Gauges;
        await View();
    }

    public bool Contains(string node) => places.ContainsKey(node);

    public async ValueTask<OverlayView> View()
    {
        if (view is null)
        {
            view = await overlay.View(thorough: false, cancellation);
            names = [.. view.Nodes.Select(node => node.Name)];
            places = names.Index().ToDictionary(name => name.Item, name => name.Index);
        }

        return view;
    }

    public async ValueTask<NodeState> StateOf(string node) => (await View()).Nodes is var nodes && places.TryGetValue(node, out var place)
        ? nodes[place].State
        : throw new OverlayException(Refusal.NotFound, $"there is no node '{node}'");

    public ValueTask<IReadOnlyDictionary<string, double>> Gauges() => new(gauges);

    public async ValueTask Apply(IReadOnlyList<Change> batch)
    {
        view = null;
        foreach (var part in batch.Chunk(MaxBatch))
        {
            gauges = (await overlay.Apply(part, cancellation)).Gauges;
            Array.ForEach(part, Follow);
        }
    }

    private void Follow(Change change)
    {
        if (change.Kind == ChangeKind.Join && places.TryAdd(change.Node, names.Count))
        {
            names.Add(change.Node);
        }
        else if (change.Kind != ChangeKind.Join && places.TryGetValue(change.Node, out var place))
        {
            (names[place], places[names[^1]]) = (names[^1], place);
            names.RemoveAt(names.Count - 1);
            places.Remove(change.Node);
        }
    }
}
