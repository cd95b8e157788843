using OrleansOverlay.Lab.Adversaries;

namespace OrleansOverlay.Silo;

/// <summary>An overlay under attack from the page. It follows its own changes, and looks at the graph only when the adversary asks.</summary>
internal sealed class AttackTarget(Overlay overlay, CancellationToken cancellation) : IAttackTarget
{
    private OrderedDictionary<string, NodeState?> nodes = [];
    private OverlayView? view;

    public Protocol Protocol => overlay.Protocol;

    public int Count => nodes.Count;

    public string this[int index] => nodes.GetAt(index).Key;

    public bool Contains(string node) => nodes.ContainsKey(node);

    public async ValueTask<OverlayView> View()
    {
        if (view is null)
        {
            view = await overlay.View(thorough: false, cancellation);
            nodes = new(view.Nodes.Select(node => KeyValuePair.Create(node.Name, (NodeState?)node.State)));
        }

        return view;
    }

    public async ValueTask<NodeState> StateOf(string node)
    {
        await View();
        return nodes.GetValueOrDefault(node) ?? throw new OverlayException(Refusal.NotFound, $"there is no node '{node}'");
    }

    public async ValueTask<IReadOnlyDictionary<string, double>> Gauges() => (await overlay.Status(cancellation)).Gauges;

    public async ValueTask Apply(IReadOnlyList<Change> batch)
    {
        view = null;
        await overlay.Apply(batch, cancellation);
        var gone = batch.Where(change => change.Kind != ChangeKind.Join).Select(change => change.Node).ToHashSet();
        nodes = gone.Count > 0 ? new(nodes.Where(node => !gone.Contains(node.Key))) : nodes;
        foreach (var join in batch.Where(change => change.Kind == ChangeKind.Join))
        {
            nodes[join.Node] = null;
        }
    }
}
