namespace OrleansOverlay.Protocols;

/// <summary>
/// The one repair for every failure that the papers assume away: ask each host what it holds, let the kind give out
/// what is missing, and restore every node. It works from any state, including half of another census.
/// </summary>
internal sealed class Census(Protocol protocol, INetwork network, Roster roster, Random random)
{
    /// <returns>How many nodes reported, and the messages that followed.</returns>
    public async ValueTask<(int Reports, Traffic Traffic)> Run()
    {
        var reports = (await network.View()).Nodes;

        // A step that was cut short may leave a name at two addresses, and the newer one stands.
        var survivors = reports.OrderByDescending(node => node.Id.Serial).DistinctBy(node => node.Name).Reverse().ToList();
        roster.Clear();
        survivors.ForEach(node => roster.Add(node.Identity));
        if (survivors.Count == 0)
        {
            await network.Restore([], null);
            return (reports.Count, new Traffic());
        }

        var plan = protocol.Census(survivors, network.Supervisor, random);
        await network.Restore([.. survivors.Zip(plan.Nodes, (node, state) => new Member(node.Identity, state))], plan.Coordinator);

        var restored = new Restored();
        var actors = survivors.Select(node => node.Id).Concat(plan.Coordinator is { } coordinator ? [coordinator.Id] : []);
        return (reports.Count, await network.RunToEnd([.. actors.Select(id => new Envelope(NodeId.None, id, restored))]));
    }
}
