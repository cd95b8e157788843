namespace OrleansOverlay.Lab.Faults;

/// <summary>Checks, on the hosts' own nodes, that no link changes in a step without a join, a departure or a tick.</summary>
internal sealed class SteadyLinks(SimulatedCluster cluster)
{
    private (long Step, Dictionary<NodeId, NodeState> Nodes)? last;

    public List<string> Violations { get; } = [];

    public void Note(StepReport step)
    {
        var (before, nodes) = (last, NodesAfter(step.Number));
        last = nodes is null ? null : (step.Number, nodes);
        if (nodes is null || step.Kind == StepKind.Tick || before is not var (number, earlier) || number != step.Number - 1)
        {
            return;
        }

        var hasSameMembers = nodes.Count == earlier.Count && nodes.Keys.All(earlier.ContainsKey);
        if (hasSameMembers && nodes.Any(node => LinkChanges.EndsChanged(earlier[node.Key], node.Value) > 0))
        {
            Violations.Add($"links changed in step {step.Number} ({step.Kind}), in which no node joined or departed");
        }
    }

    /// <returns>Null if the step's sequencer has been overtaken.</returns>
    private Dictionary<NodeId, NodeState>? NodesAfter(long step)
    {
        var driver = cluster.Leader.Driver;
        if (driver.Totals.Steps != step)
        {
            return null;
        }

        var nodes = driver.Roster.Members
            .Select(node => driver.Slots[node.Id] is { Value: > 0 } host ? cluster[host].Overlay.AtRest(node.Id) : null).ToList();
        return nodes.TrueForAll(node => node?.Step <= step)
            ? nodes.ToDictionary(node => node!.Member.Id, node => node!.Member.State)
            : null;
    }
}
